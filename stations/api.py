"""The API's endpoints for stations, channels, epochs and station services."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.errors import FieldRefusal
from arraycenter.web.editing import EditorApi
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from stations import codes, editing, station_services
from stations.directory import Directory
from stations.filters import ChannelFilters, EpochFilters, StationFilters
from stations.models import Channel, Epoch, Feed, Station
from stations.station_service_views import FEEDS


class StationSerializer(Serializer):
    station = serializers.CharField(source="code", max_length=17, help_text="NET.STA")
    network = serializers.CharField(read_only=True)
    channels = serializers.ListField(
        child=serializers.CharField(max_length=35),
        max_length=codes.MAX_LISTED,
        write_only=True,
        required=False,
        help_text="Channels to add, each CHA or LOC.CHA.",
    )
    sample_rate = serializers.FloatField(write_only=True, required=False, help_text="Theirs.")

    class Meta:
        model = Station
        exclude = ["id", "code"]
        # These are set, and checked, at /visits/.
        read_only_fields = [
            *("reporting", "next_visit", "complete_until", "battery_days", "battery_since"),
            *("storage_days", "storage_gb", "storage_since"),
        ]

    def store(self, values: dict[str, Any]) -> Station:
        added = " ".join(values.pop("channels", []))
        channels = editing.NewChannels(added, values.pop("sample_rate", None))
        if self.instance and values.pop("code", self.instance.code).upper() != self.instance.code:
            raise FieldRefusal("station", "a station's code can't be changed")
        station: Station = self.changed(values)
        try:
            editing.save_station(station, self.actor, channels)
        except FieldRefusal as error:
            field = "station" if error.field == "code" else error.field
            raise FieldRefusal(field, str(error)) from None
        return station


class EpochSerializer(Serializer):
    class Meta:
        model = Epoch
        exclude = ["channel"]


class ChannelEpochSerializer(Serializer):
    channel = serializers.CharField(max_length=40, help_text="NET.STA.LOC.CHA")
    system = serializers.CharField(max_length=40, required=False, allow_blank=True)

    class Meta:
        model = Epoch
        fields = "__all__"
        validators: list[Any] = []

    def get_uniqueness_extra_kwargs(self, *args: Any) -> Any:
        """Skip the check for a unique start, which saving makes with a clearer message."""
        return {}, {}

    def store(self, values: dict[str, Any]) -> Epoch:
        if "channel" in values:
            values["channel"] = Directory().channel(values["channel"])
            if self.instance and values["channel"] != self.instance.channel:
                raise FieldRefusal("channel", "an epoch can't move to another channel")
        epoch: Epoch = self.changed(values)
        editing.save_epoch(epoch, self.actor)
        return epoch


class ChannelSerializer(Serializer):
    channel = serializers.CharField(source="code", read_only=True, help_text="NET.STA.LOC.CHA")
    station = serializers.CharField(source="station.code", read_only=True)
    epochs = EpochSerializer(many=True, read_only=True)

    class Meta:
        model = Channel
        fields = ["channel", "station", "epochs", "expectation"]

    def store(self, values: dict[str, Any]) -> Channel:
        channel: Channel = self.changed(values)
        editing.set_expectation([channel], channel.expectation, self.actor)
        return channel


class StationApi(viewsets.ModelViewSet[Station]):
    """Stations. To add or change many, ingest an inventory. How one reports is set at visits/."""

    queryset = Station.objects.all()
    serializer_class = StationSerializer
    filterset_class = StationFilters
    lookup_field = "code"
    lookup_value_regex = "[^/]+"
    write_action = "operate"

    def perform_destroy(self, instance: Station) -> None:
        editing.remove_station(instance, actor_of(self.request))


class EpochApi(viewsets.ModelViewSet[Epoch]):
    """The epochs of channels.

    A new one without an end ends the one that is running. A channel is removed with its last epoch.
    """

    queryset = Epoch.objects.select_related("channel")
    serializer_class = ChannelEpochSerializer
    filterset_class = EpochFilters
    write_action = "operate"

    def perform_destroy(self, instance: Epoch) -> None:
        editing.remove_epoch(instance, actor_of(self.request))


class ChannelApi(mixins.UpdateModelMixin, viewsets.ReadOnlyModelViewSet[Channel]):
    """Channels, each with its epochs. Only `expectation` is changed here."""

    queryset = Channel.objects.select_related("station").prefetch_related("epochs")
    serializer_class = ChannelSerializer
    filterset_class = ChannelFilters
    write_action = "operate"
    lookup_field = "code"
    lookup_value_regex = "[^/]+"


class FeedSerializer(Serializer):
    class Meta:
        model = Feed
        fields = "__all__"


class FeedApi(EditorApi):
    """FDSN station services that the inventory is kept in step with."""

    queryset = Feed.objects.all()
    serializer_class = FeedSerializer
    editor = FEEDS
    write_action = "administer"

    @extend_schema(request=None, responses={202: FeedSerializer})
    @action(detail=True, methods=["post"], write_action="operate")
    def sync(self, request: Request, pk: str) -> Response:
        station_services.start(feed := self.get_object())
        return Response(self.get_serializer(feed).data, 202)
