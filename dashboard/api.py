"""Station states, early warnings, search and the checklist, for programs."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from dashboard import (
    availability_snapshot,
    checklist,
    early_warnings,
    search,
    state_grid,
    station_states,
)
from dashboard.models import Outlook
from dashboard.views.states import StateFilters, in_state
from stations.models import Station


class InHandSerializer(serializers.Serializer[Any]):
    work_order = serializers.CharField(source="order", help_text="Its number, or empty.")
    person = serializers.CharField(help_text="The order's assignee, or else the problem's owner.")


class CellSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(help_text="good, warning, critical or unknown")
    metric = serializers.CharField(help_text="What the value is of, or empty.")
    value = serializers.JSONField(allow_null=True, help_text="A number, a flag or text.")
    unit = serializers.CharField()
    time = serializers.DateTimeField(allow_null=True)
    reason = serializers.CharField()
    url = serializers.CharField(help_text="The page of the evidence.")


class GridSerializer(serializers.Serializer[Any]):
    power = CellSerializer()
    timing = CellSerializer()
    masses = CellSerializer()
    latency = CellSerializer()
    data = CellSerializer()  # type: ignore[assignment]


class StateSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(source="station.code")
    state = serializers.CharField(help_text=", ".join(station_states.STATES))
    reasons = serializers.ListField(child=serializers.CharField())
    heard = serializers.DateTimeField(allow_null=True)
    unacknowledged = serializers.IntegerField(help_text="Open alarms that no one has taken up.")
    defects = serializers.IntegerField(help_text="Defective channels.")
    in_hand = InHandSerializer(many=True, help_text="Who has its open problems.")
    grid = GridSerializer(help_text="Its row of the grid.")


class StateApi(generics.ListAPIView[Any]):
    """Each station's state and the reasons for it, the worst first."""

    queryset = Station.objects.all()
    serializer_class = StateSerializer
    filterset_class = StateFilters

    def filter_queryset(self, queryset: Any) -> Any:
        stations: Any = super().filter_queryset(queryset)
        return in_state(stations, self.request.query_params.get("state", ""))

    def paginate_queryset(self, queryset: Any) -> Any:
        """Return the page's stations, each with its row of the grid."""
        healths: Any = super().paginate_queryset(queryset)
        rows = state_grid.rows(healths, availability_snapshot.current())
        return [vars(row.health) | {"grid": row.cells} for row in rows]


class WarningSerializer(Serializer):
    station = serializers.CharField(source="series.station.code")
    metric = serializers.CharField(source="series.metric")
    channel = serializers.CharField(source="series.channel")
    value = serializers.FloatField(source="latest", allow_null=True)
    unit = serializers.CharField(source="series.unit")

    class Meta:
        model = Outlook
        fields = [
            "station",
            "metric",
            "value",
            "unit",
            "limit",
            "per_day",
            "days",
            "expected",
            "channel",
        ]


class WarningApi(generics.ListAPIView[Outlook]):
    """Batteries and disks that are trending to a limit, the soonest first."""

    serializer_class = WarningSerializer
    filterset_class = early_warnings.OutlookFilters

    def get_queryset(self) -> Any:
        return early_warnings.warnings()


class HitSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(
        help_text="station, channel, work order, unit, interruption or note"
    )
    name = serializers.CharField()
    detail = serializers.CharField()
    url = serializers.CharField()


class SearchSerializer(serializers.Serializer[Any]):
    count = serializers.IntegerField(help_text="Of all matches, listed or not.")
    next = serializers.CharField(allow_null=True, help_text="Always null: add words to narrow it.")
    results = HitSerializer(many=True)


class SearchApi(APIView):
    """The records and notes that hold every word; the first 25 of each kind."""

    @extend_schema(parameters=[OpenApiParameter("q", required=True)], responses=SearchSerializer)
    def get(self, request: Request) -> Response:
        kinds = search.find(request.query_params.get("q", ""))
        hits = [hit for results in kinds for hit in results.hits]
        answer = {"count": sum(results.count for results in kinds), "next": None, "results": hits}
        return Response(SearchSerializer(answer).data)


class StepSerializer(serializers.Serializer[Any]):
    step = serializers.CharField(source="key")
    title = serializers.CharField()
    done = serializers.BooleanField()
    optional = serializers.BooleanField(help_text="Not needed for the first report.")


class ChecklistApi(generics.ListAPIView[Any]):
    """How far the installation has been set up."""

    serializer_class = StepSerializer
    filter_backends = []

    def get_queryset(self) -> Any:
        return checklist.steps(actor_of(self.request))
