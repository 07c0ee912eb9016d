"""The API of the times for which a network keeps an interruption log."""

from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Time
from monitoring.models import NetworkLog
from waveforms import network_logs


class NetworkLogSerializer(serializers.Serializer[Any]):
    network = serializers.CharField(read_only=True)
    setting = serializers.ChoiceField(NetworkLog.Setting.values)
    since = Time(allow_null=True, default=None, help_text="With yes: when the log began.")
    keeps_log = serializers.BooleanField(read_only=True)
    reason = serializers.CharField(read_only=True)


class NetworkLogsApi(APIView):
    """Which networks keep an interruption log, so that time without an entry is available."""

    @extend_schema(
        operation_id="network_logs_list",
        responses=inline_serializer(
            "NetworkLogList",
            {
                "results": NetworkLogSerializer(many=True),
                "next": serializers.CharField(allow_null=True),
            },
        ),
    )
    def get(self, request: Request) -> Response:
        results = NetworkLogSerializer(network_logs.statuses(), many=True).data
        return Response({"results": results, "next": None})


class NetworkLogApi(APIView):
    """Whether this network keeps an interruption log: automatic, yes or no."""

    serializer_class = NetworkLogSerializer

    def get(self, request: Request, network: str) -> Response:
        return Response(NetworkLogSerializer(_status(network)).data)

    def put(self, request: Request, network: str) -> Response:
        _status(network)
        serializer = NetworkLogSerializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        values = serializer.validated_data
        network_logs.choose(network, values["setting"], values["since"], actor_of(request))
        return self.get(request, network)


def _status(network: str) -> network_logs.LogStatus:
    status = network_logs.status(network)
    if status is None:
        raise NotFound("No station is in this network.")
    return status
