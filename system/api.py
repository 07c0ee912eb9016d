"""The API's endpoints for the installation's health and its Prometheus metrics."""

from datetime import timedelta
from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import __version__, troubled_jobs
from arraycenter.models import Job
from arraycenter.web.serializers import Serializer
from monitoring.alarms import downtime
from system import checks, job_incidents, vitals
from system.check_results import WORST_FIRST, overall


def _fields(kind: type[Any], *names: str, **options: Any) -> dict[str, Any]:
    return {name: kind(**options) for name in names}


class SystemSerializer(serializers.Serializer[Any]):
    version = serializers.CharField()
    state = serializers.ChoiceField(WORST_FIRST)
    checks = inline_serializer(
        "SystemCheck",
        _fields(serializers.CharField, "check", "state", "detail", "remedy"),
        many=True,
    )
    processes = inline_serializer(
        "SystemProcess",
        _fields(serializers.CharField, "host", "state", "version")
        | _fields(serializers.DateTimeField, "started", "seen")
        | {
            "pid": serializers.IntegerField(),
            "parts": serializers.ListField(child=serializers.CharField()),
        },
        many=True,
    )
    queues = inline_serializer(
        "SystemQueue",
        _fields(serializers.IntegerField, "waiting", "running", "retrying")
        | {"name": serializers.CharField(), "age_s": serializers.FloatField()},
        many=True,
    )
    outbox = inline_serializer(
        "SystemOutbox",
        _fields(serializers.IntegerField, "waiting", "failed")
        | {"age_s": serializers.FloatField()},
    )
    archives = inline_serializer(
        "SystemArchive",
        _fields(serializers.CharField, "path", "error")
        | {"scanned": serializers.DateTimeField(allow_null=True)},
        many=True,
    )
    disk_free_bytes = serializers.IntegerField()
    database_bytes = serializers.IntegerField()
    downtimes = inline_serializer(
        "SystemDowntime",
        {"part": serializers.CharField()} | _fields(serializers.DateTimeField, "start", "end"),
        many=True,
    )


class SystemApi(APIView):
    """The health of ArrayCenter itself, the worst check first."""

    read_action = "administer"

    @extend_schema(responses=SystemSerializer)
    def get(self, request: Request) -> Response:
        now = vitals.read_vitals()
        found = checks.check_all(now)
        facts = vars(now) | {"version": __version__, "state": overall(found), "checks": found}
        facts["downtimes"] = downtime.recent_outages(timedelta(days=7))
        return Response(SystemSerializer(facts).data)


class TroubledJobSerializer(Serializer):
    title = serializers.SerializerMethodField()
    state = serializers.CharField(help_text="given up, waiting or running")

    class Meta:
        model = Job
        fields = ["id", "name", "title", "state", "error", "crashes", "created", "due", "given_up"]

    def get_title(self, job: Job) -> str:
        return troubled_jobs.title(job)


class TroubledJobApi(mixins.ListModelMixin, viewsets.GenericViewSet[Job]):
    """The jobs that were given up or keep ending their process."""

    queryset = troubled_jobs.current()
    serializer_class = TroubledJobSerializer
    read_action = "administer"

    @extend_schema(request=None, responses={202: TroubledJobSerializer})
    def retry(self, request: Request, pk: int) -> Response:
        """Have it tried once more. It stays in the list until it succeeds."""
        job = self.get_object()
        troubled_jobs.retry(job)
        return Response(TroubledJobSerializer(job).data, 202)

    @extend_schema(request=None, responses={204: None})
    def dismiss(self, request: Request, pk: int) -> Response:
        """Forget it, and close its incident. Its work stays undone."""
        job_incidents.dismiss(self.get_object())
        return Response(status=204)


class MetricsApi(APIView):
    """Prometheus metrics, in its text format."""

    read_action = "read"

    @extend_schema(responses={(200, "text/plain"): str})
    def get(self, request: Request) -> HttpResponse:
        from system import metrics

        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return HttpResponse(metrics.render(), content_type=content_type)
