"""The mapping of GCF streams in the API."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.editing import EditorApi
from arraycenter.web.serializers import Serializer
from monitoring.models import CodeRule
from waveforms.gcf import listing
from waveforms.mapping.views import RULE


class GcfStreamSerializer(Serializer):
    class Meta:
        model = CodeRule
        fields = ["id", "stream", "system", "station", "location", "channel", "ignored"]
        extra_kwargs = {"stream": {"required": True, "allow_blank": False}}
        validators: list[Any] = []


class SeenStreamSerializer(serializers.Serializer[Any]):
    system = serializers.CharField()
    stream = serializers.CharField()
    rate = serializers.FloatField(help_text="0 for status.")
    mapped_to = serializers.CharField(help_text="A channel or, for status, a station.")
    problem = serializers.CharField(help_text="Why it is not mapped, or empty.")


class GcfStreamApi(EditorApi):
    """Rules for which station and channel a Güralp stream is."""

    queryset = CodeRule.objects.filter(recorded="")
    serializer_class = GcfStreamSerializer
    editor = RULE
    write_action = "operate"

    @extend_schema(responses=SeenStreamSerializer(many=True))
    @action(detail=False)
    def seen(self, request: Request) -> Response:
        """The streams that files hold, and what each was taken for. The unmapped come first."""
        streams: Any = listing.seen()
        serializer = SeenStreamSerializer(self.paginate_queryset(streams), many=True)
        return self.get_paginated_response(serializer.data)
