from rest_framework import serializers, viewsets

from arraycenter.web.serializers import Serializer
from stations.filters import ChannelFilters, StationFilters
from stations.models import Channel, Epoch, Station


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
