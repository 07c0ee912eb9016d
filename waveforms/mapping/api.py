"""The rules for recorded codes and GCF streams in the API."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.editing import EditorApi
from arraycenter.web.serializers import Serializer
from monitoring.models.dataloggers import CodeRule
from waveforms.mapping import rules, views


class CodeRuleSerializer(Serializer):
    class Meta:
        model = CodeRule
        fields = ["id", "recorded", *rules.PARTS, "stream", "system", "ignored"]
        validators: list[Any] = []


class MappedCodeSerializer(serializers.Serializer[Any]):
    recorded = serializers.CharField()
    channel = serializers.CharField()
    merged_with = serializers.ListField(
        child=serializers.CharField(), help_text="Other recorded codes of the same channel."
    )


class CodeRuleApi(EditorApi):
    """Rules for which channel a recorded code or a GCF stream is."""

    queryset = CodeRule.objects.all()
    serializer_class = CodeRuleSerializer
    editor = views.RULE
    write_action = "operate"

    @extend_schema(responses=MappedCodeSerializer(many=True))
    @action(detail=False)
    def mapped(self, request: Request) -> Response:
        """The recorded codes that rules have mapped, and what each was taken for."""
        mapped_codes: Any = views.mapped_codes()
        shown = MappedCodeSerializer(self.paginate_queryset(mapped_codes), many=True)
        return self.get_paginated_response(shown.data)
