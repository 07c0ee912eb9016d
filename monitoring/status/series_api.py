"""The API's endpoints for series, and for putting their units right."""

from dataclasses import asdict
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web import filters
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from monitoring.models import Series
from monitoring.status import unit_corrections
from monitoring.status.unit_corrections import Correction
from stations import filters as by


class SeriesFilters(filters.Filters):
    station = by.station("station__code")
    metric = filters.text("metric", "Metric", lookup_expr="exact")
    channel = filters.text("channel", "Channel")


class SeriesSerializer(Serializer):
    station = serializers.CharField(source="station.code")

    class Meta:
        model = Series
        fields = ["id", "station", "metric", "unit", "channel"]


class UnitCorrectionSerializer(serializers.Serializer[Any]):
    action = serializers.ChoiceField(unit_corrections.ACTIONS)
    unit = serializers.CharField(max_length=20, allow_blank=True)
    dry_run = serializers.BooleanField(default=False, help_text="Only say what would change.")

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # `from` is a keyword, so these can't be declared with the others.
        period = {name: Time(default=None, allow_null=True) for name in ("from", "to")}
        return {**super().get_fields(), **period}


class SeriesSummarySerializer(serializers.Serializer[Any]):
    unit = serializers.CharField()
    lowest = serializers.FloatField(allow_null=True)
    highest = serializers.FloatField(allow_null=True)
    latest = serializers.FloatField(allow_null=True)
    alarms = serializers.IntegerField()
    open_alarm = serializers.CharField(help_text="Its reason, or empty if none is open.")


class UnitOutcomeSerializer(serializers.Serializer[Any]):
    readings = serializers.IntegerField()
    before = SeriesSummarySerializer()
    after = SeriesSummarySerializer()
    warnings = serializers.ListField(child=serializers.CharField())


class SeriesApi(viewsets.ReadOnlyModelViewSet[Series]):
    """Each metric of each station or channel, with the one unit that it is kept in."""

    queryset = Series.objects.select_related("station").order_by(
        "station__code", "metric", "channel"
    )
    serializer_class = SeriesSerializer
    filterset_class = SeriesFilters
    write_action = "operate"

    @extend_schema(request=UnitCorrectionSerializer, responses=UnitOutcomeSerializer)
    @action(detail=True, methods=["post"])
    def unit(self, request: Request, pk: str) -> Response:
        """Put the unit right, of all its readings or of a period, or convert them to another."""
        series = self.get_object()
        given = UnitCorrectionSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        data = given.validated_data
        asked = Correction(data["action"], data["unit"], data["from"], data["to"])
        outcome = unit_corrections.correct(
            series, asked, actor_of(request), dry_run=data["dry_run"]
        )
        return Response(asdict(outcome))
