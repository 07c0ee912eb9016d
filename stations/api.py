from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.editing import EditorApi
from arraycenter.web.serializers import Serializer
from stations import feeds
from stations.feed_views import FEEDS
from stations.filters import ChannelFilters, StationFilters
from stations.models import Channel, Epoch, Feed, Station


class StationSerializer(Serializer):
    station = serializers.CharField(source="code", help_text="NET.STA")
    network = serializers.CharField()

    class Meta:
        model = Station
        exclude = ["id", "code"]


class EpochSerializer(Serializer):
    class Meta:
        model = Epoch
        exclude = ["id", "channel"]


class ChannelSerializer(Serializer):
    channel = serializers.CharField(source="code", help_text="NET.STA.LOC.CHA")
    station = serializers.CharField(source="station.code")
    epochs = EpochSerializer(many=True)

    class Meta:
        model = Channel
        fields = ["channel", "station", "epochs"]


class StationApi(viewsets.ReadOnlyModelViewSet[Station]):
    """Stations. Add and change them by ingesting an inventory."""

    queryset = Station.objects.all()
    serializer_class = StationSerializer
    filterset_class = StationFilters
    lookup_field = "code"
    lookup_value_regex = "[^/]+"


class ChannelApi(viewsets.ReadOnlyModelViewSet[Channel]):
    """Channels, each with its epochs."""

    queryset = Channel.objects.select_related("station").prefetch_related("epochs")
    serializer_class = ChannelSerializer
    filterset_class = ChannelFilters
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
        feeds.start(feed := self.get_object())
        return Response(self.get_serializer(feed).data, 202)
