"""The API's endpoints for listing, opening and closing defects."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from monitoring.defects import lifecycle
from monitoring.defects.listing import DefectFilters, defects
from monitoring.models import Defect
from stations.directory import Directory


class DefectSerializer(Serializer):
    channel = serializers.CharField(source="channel.code")
    state = serializers.CharField(help_text="open or closed")
    meaning = serializers.CharField(help_text="What it does to the data.")

    class Meta:
        model = Defect
        fields = "__all__"


class ClosingSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=500)
    time = Time(required=False, help_text="By default, now.")


class OpeningSerializer(ClosingSerializer):
    channel = serializers.CharField(max_length=40)
    quantity = serializers.CharField(max_length=40)


class DefectApi(viewsets.ReadOnlyModelViewSet[Defect]):
    """Defects. Calibrations, noise checks and event checks open and close them; so may a person."""

    queryset = defects()
    serializer_class = DefectSerializer
    filterset_class = DefectFilters
    write_action = "operate"

    @extend_schema(request=OpeningSerializer, responses={201: DefectSerializer})
    def create(self, request: Request) -> Response:
        given = OpeningSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        channel = Directory().channel(given.validated_data.pop("channel"))
        defect = lifecycle.open_defect(channel, actor=actor_of(request), **given.validated_data)
        return Response(DefectSerializer(defect).data, 201)

    @extend_schema(request=ClosingSerializer, responses=DefectSerializer)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, pk: str) -> Response:
        defect, given = self.get_object(), ClosingSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        lifecycle.close_defect(defect, actor=actor_of(request), **given.validated_data)
        return Response(DefectSerializer(defect).data)
