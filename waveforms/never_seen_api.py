"""Channels that were never seen, in the API."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.permissions import actor_of
from waveforms import never_seen
from waveforms.api import Computed

MAX_CODES = 10_000


class NeverSeenSerializer(serializers.Serializer[Any]):
    station = serializers.CharField()
    channels = serializers.ListField(child=serializers.CharField())


class NeverSeenDecisionSerializer(serializers.Serializer[Any]):
    codes = serializers.ListField(
        child=serializers.CharField(max_length=35),
        min_length=1,
        max_length=MAX_CODES,
        help_text="Listed channels, or stations for all their listed channels.",
    )
    expectation = serializers.CharField(max_length=12, help_text="expected or not-recorded")


class NeverSeenApi(Computed):
    serializer_class = NeverSeenSerializer
    write_action = "operate"

    @extend_schema(responses=NeverSeenSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Running channels that no waveform has named, and about which nobody has decided."""
        return self.page(never_seen.undecided())

    @extend_schema(request=NeverSeenDecisionSerializer, responses=NeverSeenDecisionSerializer)
    def post(self, request: Request) -> Response:
        """Expect them, or mark them as not recorded here. The answer names the channels."""
        asked = NeverSeenDecisionSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        decision = asked.validated_data["expectation"]
        decided = never_seen.decide(asked.validated_data["codes"], decision, actor_of(request))
        return Response({"codes": decided, "expectation": decision})
