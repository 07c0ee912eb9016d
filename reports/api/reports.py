"""The API that builds reports, and that of their settings."""

import math
from typing import Any

from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.periods import Period
from arraycenter.web.permissions import actor_of
from arraycenter.web.runs import RunSerializer, accepted
from reports import background_reports, catalogue, formats, report_settings, serialization
from reports.catalogue import ScopedReport
from reports.hooks import report_kinds
from stations.scope import Scope

SELECTION = [
    OpenApiParameter("from", str, description="A date or time, in UTC."),
    OpenApiParameter("to", str, description="Not included. By default, now."),
    OpenApiParameter("network", str, description="Only this network's stations."),
    OpenApiParameter("group", str, description="Only this group's stations."),
]
RENDERING = [
    OpenApiParameter("format", str, enum=list(formats.FORMATS), default="json"),
    OpenApiParameter("table", str, description="Only the table of this name."),
]
_REPORT = [
    OpenApiParameter("kind", str, "path", enum=report_kinds.names()),
    *SELECTION,
    *RENDERING,
]


def answer(
    request: Request, report: ScopedReport, pdf: bytes | memoryview | None = None
) -> HttpResponse:
    """Return a report in the format that the request asks for, by default JSON.

    JSON and text are shown in place, and the other formats are downloads.
    """
    name = request.query_params.get("format") or "json"
    response = formats.respond(formats.only(report, request.query_params.get("table")), name, pdf)
    if name in ("json", "text"):
        del response["Content-Disposition"]
    return response


class ReportApi(APIView):
    write_action = "read"

    @extend_schema(parameters=_REPORT, responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, kind: str) -> HttpResponse:
        """A report for the period [from, to), which stops at the present."""
        return answer(request, catalogue.build_for(kind, *self._asked(request, kind)))

    @extend_schema(parameters=_REPORT, request=None, responses={202: RunSerializer})
    def post(self, request: Request, kind: str) -> Response:
        """Have a worker build it. Follow `Location` until the run's `result` gives its address."""
        form, table = (request.query_params.get(name, "") for name in ("format", "table"))
        period, scope = self._asked(request, kind)
        actor = actor_of(request)
        run = background_reports.start(
            kind, period, scope, actor, "api-prepared-report", form, table
        )
        return accepted(run)

    def _asked(self, request: Request, kind: str) -> tuple[Period, Scope]:
        if kind not in (kind_names := report_kinds.names()):
            raise Http404(f"The reports are: {', '.join(kind_names)}.")
        query = request.query_params
        formats.named(query.get("format") or "json")
        return (
            catalogue.period_of(kind, query.get("from"), query.get("to")),
            catalogue.scope_of(query.get("network"), query.get("group")),
        )


class PreparedApi(APIView):
    """A report that a worker has built. It is kept for a day."""

    @extend_schema(parameters=RENDERING, responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, pk: int) -> HttpResponse:
        copy = background_reports.prepared_report(pk)
        return answer(request, serialization.thaw(copy.content), copy.pdf)


class ReportSettingsSerializer(serializers.Serializer[Any]):
    availability_target_pct = serializers.FloatField(min_value=0, max_value=100, required=False)
    public_feed = serializers.BooleanField(required=False)

    def validate_availability_target_pct(self, value: float) -> float:
        if math.isnan(value):
            raise serializers.ValidationError("A valid number is required.")
        return value


class SettingsApi(APIView):
    """The availability target, and whether the feed for data users is public."""

    serializer_class = ReportSettingsSerializer

    def get(self, request: Request) -> Response:
        return Response(report_settings.current())

    def patch(self, request: Request) -> Response:
        serializer = ReportSettingsSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        report_settings.choose(serializer.validated_data, actor_of(request))
        return Response(report_settings.current())
