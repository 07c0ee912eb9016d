"""Clock checks in the API."""

from datetime import datetime

from django.db.models import QuerySet
from rest_framework import mixins, serializers, viewsets

from arraycenter.web import filters
from arraycenter.web.serializers import Serializer
from quality.models import ClockDay, Verdict
from stations import filters as by
from waveforms import spans


class ClockDayFilters(filters.Filters):
    network = by.network("station__code")
    group = filters.text("station__group", "Group")
    station = by.station("station__code")
    verdict = filters.choice("verdict", "Verdict", Verdict.choices)

    @classmethod
    def get_filters(cls) -> object:
        return super().get_filters() | {
            "from": filters.Time(label="From (UTC)", method="from_day"),
            "to": filters.Time(label="To (UTC)", method="to_day"),
        }

    def from_day(self, rows: QuerySet[ClockDay], _: str, time: datetime) -> QuerySet[ClockDay]:
        return rows.filter(date__gte=time.date())

    def to_day(self, rows: QuerySet[ClockDay], _: str, time: datetime) -> QuerySet[ClockDay]:
        return rows.filter(date__lte=spans.date_of(spans.micros(time) - 1))


class ClockDaySerializer(Serializer):
    station = serializers.CharField(source="station.code")
    clock_error_s = serializers.FloatField(
        source="error_s",
        allow_null=True,
        help_text="The stamp minus the true time, counted from the first days.",
    )
    verdict = serializers.CharField(help_text="passed, failed or unknown")
    words = serializers.CharField(
        source="estimate.words", help_text="What it showed, or why it could not tell."
    )

    class Meta:
        model = ClockDay
        fields = [
            "station",
            "date",
            "clock_error_s",
            "uncertainty_s",
            "verdict",
            "neighbours",
            "channel",
            "words",
        ]


class ClockDayApi(mixins.ListModelMixin, viewsets.GenericViewSet[ClockDay]):
    """Each station's clock, day by day, from the noise that it shares with its neighbours."""

    queryset = ClockDay.objects.select_related("station").defer("noise")
    serializer_class = ClockDaySerializer
    filterset_class = ClockDayFilters
