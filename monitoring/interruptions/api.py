"""The API's endpoints for the interruption log."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter import times
from arraycenter.errors import FieldRefusal
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from monitoring.interruptions import log, selection
from monitoring.interruptions.listing import InterruptionFilters, interruptions
from monitoring.models import Interruption
from stations.serializers import PlacedSerializer


class InterruptionSerializer(PlacedSerializer):
    class Meta:
        model = Interruption
        fields = [
            "id",
            "station",
            "system",
            "channel",
            "start",
            "end",
            "cause",
            "ticket",
            "note",
            "provisional",
            "origin",
        ]
        validators: list[Any] = []

    def get_uniqueness_extra_kwargs(self, *args: Any) -> Any:
        return {}, {}  # log.save checks the key, so its fields may keep their defaults.

    def store(self, values: dict[str, Any]) -> Interruption:
        if values.get("station", self.instance) is None:
            raise FieldRefusal("station", "Name the station.")
        if isinstance(self.instance, Interruption):
            return log.amend([self.instance.pk], values, self.actor)[0]
        entry: Interruption = self.changed(values)
        log.save(entry, self.actor)
        return entry


class ManySerializer(Serializer):
    stations = serializers.ListField(
        child=serializers.CharField(max_length=40),
        max_length=log.MOST_AT_ONCE,
        default=list,
        help_text="Codes, or patterns such as XX.B*.",
    )
    group = serializers.CharField(max_length=100, default="")
    link = serializers.CharField(max_length=100, default="")
    start = Time(required=False, help_text="By default, now.")

    class Meta:
        model = Interruption
        fields = ["stations", "group", "link", "system", "start", "end", "cause", "ticket", "note"]
        validators: list[Any] = []

    def get_uniqueness_extra_kwargs(self, *args: Any) -> Any:
        return {}, {}

    def store(self, values: dict[str, Any]) -> list[Interruption]:
        names = " ".join(values.pop("stations"))
        stations = selection.choose(names, values.pop("group"), values.pop("link"))
        values.setdefault("start", times.now().replace(microsecond=0))
        return log.apply(self.changed(values), stations, self.actor)


class InterruptionApi(viewsets.ModelViewSet[Interruption]):
    """The interruption log. An entry without an end is ongoing. Any change confirms an entry."""

    queryset = interruptions()
    serializer_class = InterruptionSerializer
    filterset_class = InterruptionFilters
    write_action = "operate"

    def perform_destroy(self, instance: Interruption) -> None:
        log.remove(instance.pk, actor_of(self.request))

    @extend_schema(request=ManySerializer, responses={201: InterruptionSerializer(many=True)})
    @action(detail=False, methods=["post"], pagination_class=None, filter_backends=[])
    def many(self, request: Request) -> Response:
        """Log one interruption at many stations: at all of them or, if one is refused, at none."""
        given = ManySerializer(data=request.data, context={"request": request})
        given.is_valid(raise_exception=True)
        return Response(InterruptionSerializer(given.save(), many=True).data, 201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def end(self, request: Request, pk: str) -> Response:
        """End the entry now, if it is going on."""
        [entry] = log.amend([self.get_object().pk], {}, actor_of(request), end_now=True)
        return Response(InterruptionSerializer(entry).data)
