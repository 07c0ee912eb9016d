"""The API of calibration results, tolerances, profiles and analyses."""

from typing import Any

from django.db.models import Prefetch, QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import times
from arraycenter.output.shape import Table
from arraycenter.web.permissions import actor_of
from arraycenter.web.runs import RunSerializer, accepted
from arraycenter.web.serializers import Serializer, Time
from calibrations import (
    derived_results,
    listing,
    profiles,
    programme,
    tolerance_checks,
    trends,
    uploads,
    weekly_checks,
)
from calibrations.analysis.measurement import METHODS
from calibrations.models import Analysis, Profile, Result, Tolerance


class ResultSerializer(Serializer):
    channel = serializers.CharField(source="channel.code")
    verdict = serializers.CharField(help_text="within, outside, adjusted, no tolerance or voided")

    class Meta:
        model = Result
        fields = "__all__"


class VoidingSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=500)


class ResultApi(viewsets.ReadOnlyModelViewSet[Result]):
    """Calibration results, one per quantity, the latest first. Add them by ingest or analysis."""

    serializer_class = ResultSerializer
    filterset_class = listing.ResultFilters
    write_action = "operate"

    def get_queryset(self) -> QuerySet[Result]:
        if self.action != "list":
            return Result.everything.select_related("channel")
        return listing.results(voided=self.request.GET.get("verdict") == "voided")

    @extend_schema(request=VoidingSerializer)
    @action(["post"], detail=True)
    def void(self, request: Request, pk: str) -> Response:
        """Set a wrong result aside. The defects follow."""
        result = self.get_object()
        tolerance_checks.void(
            result, _valid(VoidingSerializer, request.data)["reason"], actor_of(request)
        )
        return Response(ResultSerializer(result).data)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def reinstate(self, request: Request, pk: str) -> Response:
        """Let a voided result count again."""
        tolerance_checks.reinstate(result := self.get_object(), actor_of(request))
        return Response(ResultSerializer(result).data)


class ToleranceSerializer(Serializer):
    class Meta:
        model = Tolerance
        fields = "__all__"

    def store(self, values: dict[str, Any]) -> Any:
        profiles.save_tolerance(tolerance := self.changed(values), self.actor)
        return tolerance


class RejudgingSerializer(serializers.Serializer[Any]):
    since = Time(required=False, help_text="Without it, every past result.")


class Editable(
    mixins.CreateModelMixin, mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Any]
):
    filterset_class = listing.ToleranceFilters
    write_action = "operate"


class ToleranceApi(Editable):
    """The tolerances in force. Changing one leaves past judgements as they are."""

    queryset = Tolerance.objects.all()
    serializer_class = ToleranceSerializer

    @extend_schema(
        request=RejudgingSerializer,
        responses=inline_serializer("Rejudged", {"verdicts_changed": serializers.IntegerField()}),
    )
    @action(["post"], detail=True)
    def rejudge(self, request: Request, pk: str) -> Response:
        """Apply this tolerance to past results. The defects follow."""
        since = _valid(RejudgingSerializer, request.data).get("since")
        changed_count = tolerance_checks.rejudge(self.get_object(), since, actor_of(request))
        return Response({"verdicts_changed": changed_count})


class CalibrationProfileSerializer(Serializer):
    class Meta:
        model = Profile
        fields = "__all__"

    def store(self, values: dict[str, Any]) -> Any:
        profiles.save_profile(profile := self.changed(values), self.actor)
        return profile


class ProfileApi(Editable):
    """Each profile's schedule, and the constants of its calibration coil."""

    queryset = Profile.objects.all()
    serializer_class = CalibrationProfileSerializer


class AnalysisSerializer(Serializer):
    channel = serializers.CharField(source="code")
    results = ResultSerializer(many=True)

    class Meta:
        model = Analysis
        exclude = ["code", "plot"]


class RecordingsSerializer(serializers.Serializer[Any]):
    method = serializers.ChoiceField(METHODS)
    drive = serializers.ListField(child=serializers.FileField(), min_length=1)
    sensor = serializers.ListField(child=serializers.FileField(), min_length=1)
    response = serializers.ListField(child=serializers.FileField(), required=False)
    start = Time(required=False)
    end = Time(required=False)
    period = serializers.FloatField(required=False, help_text="Where to quote a band's gain.")


class AnalysisApi(viewsets.ReadOnlyModelViewSet[Analysis]):
    """Calibrations measured from recordings."""

    queryset = listing.analyses().prefetch_related(Prefetch("results", listing.results()))
    serializer_class = AnalysisSerializer
    filterset_class = listing.AnalysisFilters
    parser_classes = [MultiPartParser]
    write_action = "operate"

    @extend_schema(request=RecordingsSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Send miniSEED files. Follow /api/v1/runs/ID/, then list the analyses with `run=ID`."""
        run = uploads.start(_valid(RecordingsSerializer, request.data), actor_of(request))
        return accepted(run)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def accept(self, request: Request, pk: str) -> Response:
        """Make this the baseline that the channel's later gains are judged against."""
        derived_results.accept_baselines([self.get_object()], actor_of(request))
        return Response(AnalysisSerializer(self.get_object()).data)


ASKED = inline_serializer(
    "ProfilePeriod",
    {name: serializers.CharField(required=False) for name in ("profile", "from", "to")},
)


class ProgrammeApi(APIView):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        """`schedules[]` per profile, and the `overdue[]` channels."""
        duties = programme.duties(times.now())
        return Response(_tables([programme.schedules(duties), programme.overdue(duties)]))


class TrendsApi(APIView):
    @extend_schema(parameters=[ASKED], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        """One profile's `watch[]`, `oscillators[]`, `weeks[]`, `months[]` and `stability[]`."""
        period = trends.period_asked(request.GET)
        profile_trends = trends.Trends(
            request.GET.get("profile") or trends.busiest_profile(period), period
        )
        return Response(
            {"profile": profile_trends.profile} | period.query | _tables(profile_trends.tables())
        )


class ChecksApi(APIView):
    @extend_schema(parameters=[ASKED], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        """The checks other than sensitivity: `weeks[]`, and `adjustments[]` by channel."""
        period = trends.period_asked(request.GET)
        return Response(
            period.query | _tables(weekly_checks.tables(period, request.GET.get("profile", "")))
        )


def _tables(tables: list[Table]) -> dict[str, Any]:
    return {table.key: table.as_json() for table in tables}


def _valid(kind: type[serializers.Serializer[Any]], data: Any) -> dict[str, Any]:
    serializer = kind(data=data)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
