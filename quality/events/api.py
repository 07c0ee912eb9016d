"""Event checks and the catalogue in the API."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from arraycenter.web.runs import RunSerializer, accepted
from arraycenter.web.serializers import Serializer, Time
from quality.events import listing
from quality.models import ChannelResult, Detection, Quake


class ChannelResultSerializer(Serializer):
    suspect = serializers.BooleanField()
    faults = serializers.ListField(
        child=serializers.CharField(),
        read_only=True,
        help_text="Of polarity, amplitude and timing.",
    )

    class Meta:
        model = ChannelResult
        exclude = ["id", "detection", "measurements", "samples"]


class EventResultSerializer(ChannelResultSerializer):
    time = Time(source="detection.time")

    class Meta:
        model = ChannelResult
        exclude = ["measurements", "samples"]


class ArrivalSerializer(Serializer):
    notes = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = Detection
        exclude = ["section"]


class DetectionSerializer(ArrivalSerializer):
    channels = ChannelResultSerializer(source="results", many=True)
    quakes: Any = serializers.PrimaryKeyRelatedField(many=True, read_only=True)


class SectionSerializer(serializers.Serializer[Any]):
    family = serializers.CharField()
    band = serializers.CharField()
    start_s = serializers.FloatField(help_text="Of the first value, from the arrival.")
    step_s = serializers.FloatField()
    aligned = serializers.BooleanField(help_text="Whether the plane wave's delays are taken out.")
    beam = serializers.ListField(child=serializers.IntegerField(allow_null=True))
    traces = serializers.DictField(
        child=serializers.ListField(child=serializers.IntegerField(allow_null=True)),
        help_text="By channel. One of the usual amplitude reaches 100.",
    )


class ArchiveCheckSerializer(serializers.Serializer[Any]):
    time = Time()
    group = serializers.CharField(max_length=100, required=False, allow_blank=True)
    whole_day = serializers.BooleanField(required=False, help_text="Search the time's UTC day.")


class FilesCheckSerializer(serializers.Serializer[Any]):
    time = Time()
    waveforms = serializers.ListField(child=serializers.FileField(), min_length=1)
    inventory = serializers.ListField(child=serializers.FileField(), required=False)


class QuakeSerializer(Serializer):
    class Meta:
        model = Quake
        fields = "__all__"


class DetectionApi(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet[Detection]):
    """Arrivals, the latest first, and what each said of each channel."""

    queryset = listing.detections().prefetch_related("results")
    serializer_class = DetectionSerializer
    filterset_class = listing.DetectionFilters
    write_action = "operate"

    @extend_schema(request=ArchiveCheckSerializer, responses={202: RunSerializer})
    def create(self, request: Request) -> Response:
        """Check the archive at a time. Follow /api/v1/runs/ID/, then list the detections."""
        return _started(ArchiveCheckSerializer(data=request.data), request)

    @extend_schema(request=FilesCheckSerializer, responses={202: RunSerializer})
    @action(["post"], detail=False, parser_classes=[MultiPartParser])
    def upload(self, request: Request) -> Response:
        """Check miniSEED files at a time, and keep the result."""
        return _started(FilesCheckSerializer(data=request.data), request)

    @extend_schema(responses=SectionSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filterset_class=None)
    def sections(self, request: Request, pk: str) -> Response:
        """The record section of each family of channels."""
        return Response(self.get_object().section)

    def perform_destroy(self, instance: Detection) -> None:
        from quality.events import detections  # which loads NumPy

        detections.delete(instance, actor_of(self.request))


class EventResultApi(viewsets.ReadOnlyModelViewSet[ChannelResult]):
    """Channels' polarity, amplitude and timing on each arrival, the latest first."""

    queryset = listing.results()
    serializer_class = EventResultSerializer
    filterset_class = listing.ResultFilters


class QuakeApi(viewsets.ReadOnlyModelViewSet[Quake]):
    """The catalogue of earthquakes. Add to it by ingesting `events`."""

    queryset = listing.quakes().prefetch_related("detections")
    serializer_class = QuakeSerializer
    filterset_class = listing.QuakeFilters


def _started(asked: serializers.Serializer[Any], request: Request) -> Response:
    from quality.events import requests  # which loads NumPy

    asked.is_valid(raise_exception=True)
    run = requests.start(asked.validated_data, actor_of(request))
    return accepted(run)
