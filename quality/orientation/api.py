"""Sensors' measured azimuths in the API."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Time
from quality.models import QuakeBearings
from stations.filters import ChannelFilters
from stations.models import Channel


class OrientationPeriodSerializer(serializers.Serializer[Any]):
    azimuth_deg = serializers.FloatField(allow_null=True, help_text="Of the first horizontal.")
    stated_deg = serializers.FloatField(allow_null=True)
    uncertainty_deg = serializers.FloatField(allow_null=True, help_text="Half the 95 % interval.")
    events = serializers.IntegerField()
    verdict = serializers.CharField(help_text="passed, failed or unknown")
    fault = serializers.CharField(allow_null=True)
    second_azimuth_deg = serializers.FloatField(allow_null=True)
    first_event = Time(allow_null=True)
    last_event = Time(allow_null=True)
    note = serializers.CharField()


class AzimuthOfferSerializer(serializers.Serializer[Any]):
    azimuth_deg = serializers.IntegerField(source="azimuth")
    second_azimuth_deg = serializers.IntegerField(source="second_azimuth")
    since = Time(allow_null=True, help_text="Where a new epoch would begin, if one would.")


class OrientationSerializer(OrientationPeriodSerializer):
    id = serializers.IntegerField(help_text="The channel's.")
    channel = serializers.CharField()
    earlier = OrientationPeriodSerializer(many=True)
    offer = AzimuthOfferSerializer(allow_null=True)


class AcceptedAzimuthSerializer(serializers.Serializer[Any]):
    azimuth_deg = serializers.FloatField(help_text="That of the offer.")


class OrientationApi(viewsets.GenericViewSet[Channel]):
    """Which way each sensor points by earthquakes, under its first horizontal."""

    serializer_class = OrientationSerializer
    filterset_class = ChannelFilters
    write_action = "operate"

    def get_queryset(self) -> QuerySet[Channel]:
        measured = QuakeBearings.objects.values("channel")
        return Channel.objects.filter(code__in=measured).select_related("station")

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset())) or []
        return self.get_paginated_response(self.get_serializer(_sensors(page), many=True).data)

    def retrieve(self, request: Request, pk: str) -> Response:
        for sensor in _sensors([self.get_object()]):
            return Response(self.get_serializer(sensor).data)
        raise Http404

    @extend_schema(request=AcceptedAzimuthSerializer)
    @action(detail=True, methods=["post"])
    def accept(self, request: Request, pk: str) -> Response:
        """Write the azimuths on offer into the inventory."""
        from quality.orientation import accepting  # which loads NumPy

        channel = self.get_object()
        given = AcceptedAzimuthSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        accepting.accept(channel, given.validated_data["azimuth_deg"], actor_of(request))
        return self.retrieve(request, pk)


def _sensors(channels: Iterable[Channel]) -> list[dict[str, Any]]:
    from quality.orientation import accepting, judging, summary  # which load NumPy
    from quality.orientation.archive import StationArchive

    by_code = {channel.code: channel for channel in channels}
    sensors = []
    for code in sorted({channel.station.code for channel in by_code.values()}):
        station = StationArchive(code)
        for history in judging.histories(station):
            if channel := by_code.get(history.sensor.code):
                sensor = summary.of_sensor(channel.code, history.periods)
                offer = accepting.offer(station, history)
                sensors.append(sensor | {"id": channel.pk, "offer": offer})
    return sensors
