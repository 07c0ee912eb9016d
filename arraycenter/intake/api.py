from typing import Any

from django.conf import settings
from django.http import Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import extensions
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.kinds import Kind
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.web.gate import actor_of


def kind_named(name: str) -> Kind:
    try:
        kind: Kind = extensions.load("kinds", name)
    except Refusal as error:
        raise Http404(str(error)) from None
    return kind


class IngestOptionsSerializer(serializers.Serializer[Any]):
    dry_run = serializers.BooleanField(default=False, help_text="Check, and store nothing.")
    skip_invalid = serializers.BooleanField(default=False, help_text="Store the good rows.")
    timezone = serializers.CharField(required=False, max_length=64)
    date_order = serializers.ChoiceField(["day", "month"], required=False)
    station = serializers.CharField(required=False, max_length=20)
    encoding = serializers.CharField(required=False, max_length=30)
    name = serializers.CharField(required=False, max_length=255, help_text="For the history.")


class ProblemSerializer(serializers.Serializer[Any]):
    line = serializers.IntegerField(allow_null=True)
    column = serializers.CharField()
    cause = serializers.CharField()
    place = serializers.CharField(help_text="What `line` counts: line, or record in a binary file.")


OUTCOME = inline_serializer(
    "Outcome",
    {
        **{name: serializers.CharField() for name in ("kind", "name", "summary")},
        "stored": serializers.BooleanField(),
        **{
            name: serializers.IntegerField() for name in ("rows", "created", "updated", "unchanged")
        },
        "errors": ProblemSerializer(many=True),
        "warnings": serializers.ListField(child=serializers.CharField()),
    },
)


class IngestView(APIView):
    """Take in a file, sent as the body or as the multipart field `file`."""

    parser_classes = [MultiPartParser]

    @property
    def write_action(self) -> str:
        return kind_named(self.kwargs["kind"]).action if "kind" in self.kwargs else "operate"

    @extend_schema(
        parameters=[IngestOptionsSerializer],
        request={
            "application/octet-stream": OpenApiTypes.BINARY,
            "multipart/form-data": inline_serializer("Upload", {"file": serializers.FileField()}),
        },
        responses={200: OUTCOME, 400: OUTCOME, 413: OUTCOME},
    )
    def post(self, request: Request, kind: str) -> Response:
        given = request.query_params.dict()
        if request.content_type.startswith("multipart/"):
            if len(request.FILES.getlist("file")) != 1:
                raise FieldRefusal("file", "Send one file, in the multipart field 'file'.")
            stream = request.FILES["file"]
            given = {"name": stream.name, **given, **request.POST.dict()}
        else:
            stream = request.stream
        content = stream.read(settings.MAX_FILE_BYTES + 1) if stream else b""
        asked = IngestOptionsSerializer(data={k.replace("-", "_"): v for k, v in given.items()})
        # A misspelt dry_run must not turn into a real import.
        if unknown := sorted(set(asked.initial_data) - {*asked.fields, "csrfmiddlewaretoken"}):
            raise Refusal(f"Unknown option {', '.join(unknown)}. Use: {', '.join(asked.fields)}.")
        asked.is_valid(raise_exception=True)
        options = Options.pick(asked.validated_data)
        name = asked.validated_data.get("name", "")
        outcome = ingest(kind_named(kind), name, content, actor_of(request), options)
        too_large = len(content) > settings.MAX_FILE_BYTES
        return Response(outcome.as_json(), 413 if too_large else 400 if outcome.refused else 200)
