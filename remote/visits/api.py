"""Visits, supplies and readings taken by people, for programs."""

from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import generics, mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import times
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from remote.models import Supply
from remote.visits import editing, listing, planning, supplies
from remote.visits.readings import MAX_NOTE, WAYS, FieldReport, record
from stations.directory import Directory
from stations.models import Station


class VisitSerializer(Serializer):
    station = serializers.CharField(source="code", read_only=True)
    overdue = serializers.BooleanField(source="visit_overdue", read_only=True)

    class Meta:
        model = Station
        fields = ["station", "overdue", *planning.FIELDS]

    def store(self, values: dict[str, Any]) -> Station:
        station: Any = self.instance
        return editing.change(station, values, self.actor)


class VisitApi(mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Station]):
    """How stations report, their next visits and their endurance.

    The list has the running stations for which any of it is set. Any station can be changed.
    """

    serializer_class = VisitSerializer
    filterset_class = listing.VisitFilters
    lookup_field = "code"
    lookup_value_regex = "[^/]+"
    write_action = "operate"

    def get_queryset(self) -> Any:
        return listing.visits() if self.action == "list" else Station.objects.all()


class SupplySerializer(Serializer):
    station = serializers.CharField(source="station.code")
    next_visit = serializers.DateField(source="station.next_visit", allow_null=True)
    state = serializers.CharField(
        help_text="spent, falls short, tight, lasts, no visit, steady or unknown"
    )
    before_visit = serializers.BooleanField(allow_null=True, help_text="Whether it runs out first.")
    margin_days = serializers.IntegerField(allow_null=True)

    class Meta:
        model = Supply
        exclude = ["id"]


class SupplyApi(generics.ListAPIView[Supply]):
    """When each battery and disk runs out. Those that won't last until the visit come first."""

    serializer_class = SupplySerializer
    filterset_class = listing.SupplyFilters

    def get_queryset(self) -> Any:
        return supplies.listed()


class CallSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(max_length=40)
    way = serializers.ChoiceField(list(WAYS))
    time = Time(required=False, help_text="Now, if left out.")
    readings = serializers.DictField(required=False)
    units = serializers.DictField(child=serializers.CharField(max_length=20), required=False)
    note = serializers.CharField(required=False, allow_blank=True, max_length=MAX_NOTE)
    battery_replaced = serializers.BooleanField(required=False)
    storage_emptied = serializers.BooleanField(required=False)
    next_visit = serializers.DateField(required=False)


class FieldReportApi(APIView):
    """Store readings that a person took, by radio or on a visit."""

    read_action = write_action = "maintain"

    @extend_schema(
        request=CallSerializer,
        responses=inline_serializer(
            "FieldReading", {"station": serializers.CharField(), "time": Time()}
        ),
    )
    def post(self, request: Request) -> Response:
        serializer = CallSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        station = Directory().station(serializer.validated_data["station"])
        time = record(
            FieldReport(**serializer.validated_data | {"station": station}), actor_of(request)
        )
        return Response({"station": station.code, "time": times.iso(time)})
