"""The API's endpoints for ingesting files, undoing imports and column mappings."""

from typing import Any

from django.conf import settings
from django.http import Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import mixins, serializers, viewsets
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import history, hooks
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake import listing, mapping
from arraycenter.intake.kinds import Kind
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.intake.undo.playback import undo
from arraycenter.models import ColumnMapping, Import
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer


def kind_named(name: str) -> Kind:
    """Return the kind of file with this name, or raise Http404."""
    try:
        kind = hooks.file_kinds.load(name)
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
    sheet = serializers.CharField(required=False, max_length=200, help_text="Of a workbook.")
    network = serializers.CharField(
        required=False, max_length=8, help_text="Of an inventory's rows that name none."
    )
    channels = serializers.CharField(
        required=False, max_length=2000, help_text="For an inventory's stations that list none."
    )
    free_text = serializers.BooleanField(
        default=False, help_text="Keep an interruption's reason as its note, and guess the cause."
    )
    name = serializers.CharField(required=False, max_length=255, help_text="For the history.")
    map = serializers.ListField(
        child=serializers.CharField(max_length=mapping.MAX_HEADING + mapping.MAX_TARGET),
        required=False,
        help_text="HEADING=COLUMN, or HEADING= to ignore it. Remembered for the same headings.",
    )
    no_map = serializers.BooleanField(
        default=False, help_text="Go by the headings alone, and forget their mapping."
    )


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
        "import": serializers.IntegerField(allow_null=True, help_text="Its id, to undo it by."),
        "columns": inline_serializer(
            "HeadingRead",
            {"heading": serializers.CharField(), "column": serializers.CharField(allow_blank=True)},
            many=True,
        ),
    },
)


def _checked(
    serializer_class: type[serializers.Serializer[Any]], given: dict[str, Any]
) -> dict[str, Any]:
    asked = serializer_class(data={name.replace("-", "_"): value for name, value in given.items()})
    # A misspelt dry_run must not turn into the real thing.
    if unknown := sorted(set(asked.initial_data) - {*asked.fields, "csrfmiddlewaretoken"}):
        raise Refusal(f"Unknown option {', '.join(unknown)}. Use: {', '.join(asked.fields)}.")
    asked.is_valid(raise_exception=True)
    return dict(asked.validated_data)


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
        given: dict[str, Any] = request.query_params.dict()
        pairs = request.query_params.getlist("map")
        if request.content_type.startswith("multipart/"):
            if len(request.FILES.getlist("file")) != 1:
                raise FieldRefusal("file", "Send one file, in the multipart field 'file'.")
            stream = request.FILES["file"]
            given = {"name": stream.name, **given, **request.POST.dict()}
            pairs = request.POST.getlist("map") or pairs
        else:
            stream = request.stream
        content = stream.read(settings.MAX_FILE_BYTES + 1) if stream else b""
        asked = _checked(IngestOptionsSerializer, given | {"map": pairs})
        options = Options.pick(
            asked | {"mapping": mapping.parse_pairs(asked["map"], asked["no_map"])}
        )
        name = asked.get("name", "")
        chosen, actor = kind_named(kind), actor_of(request)
        outcome = ingest(chosen, name, content, actor, options)
        if chosen.note_refused and outcome.refused and not options.dry_run:
            chosen.note_refused(actor, f"a file was refused: {outcome.problems[0]}")
        too_large = len(content) > settings.MAX_FILE_BYTES
        if too_large:
            return Response(outcome.as_json(), 413)
        return Response(outcome.as_json(), 400 if outcome.refused else 200)


class ImportSerializer(Serializer):
    state = serializers.CharField(read_only=True, help_text="stored, undone or partly undone.")

    class Meta:
        model = Import
        fields = [
            "id",
            "time",
            "actor",
            "kind",
            "name",
            "digest",
            "size",
            "outcome",
            "state",
            "undone",
            "undone_by",
            "undo_outcome",
        ]


class UndoOptionsSerializer(serializers.Serializer[Any]):
    dry_run = serializers.BooleanField(default=False, help_text="Tell, and change nothing.")
    partly = serializers.BooleanField(
        default=False, help_text="Keep the records that something stands on, and undo the rest."
    )


UNDONE = inline_serializer(
    "Undone",
    {
        "import": serializers.IntegerField(),
        "undone": serializers.BooleanField(),
        "summary": serializers.CharField(),
        "removed": serializers.DictField(child=serializers.IntegerField()),
        "restored": serializers.DictField(child=serializers.IntegerField()),
        "kept": serializers.IntegerField(),
        "obstacles": inline_serializer(
            "Obstacle",
            {"record": serializers.CharField(), "cause": serializers.CharField()},
            many=True,
        ),
        "warnings": serializers.ListField(child=serializers.CharField()),
    },
)


class ImportApi(viewsets.ReadOnlyModelViewSet[Import]):
    """The files that were ingested, the latest first."""

    queryset = Import.everything.all()
    serializer_class = ImportSerializer
    filterset_class = listing.ImportFilters
    write_action = "operate"

    @extend_schema(
        parameters=[UndoOptionsSerializer], request=None, responses={200: UNDONE, 409: UNDONE}
    )
    def undo(self, request: Request, pk: int) -> Response:
        """Take back what the file did. Options may be in the query or in a JSON body."""
        if not isinstance(request.data, dict):
            raise Refusal("The body must be empty, or an object of options.")
        asked = _checked(UndoOptionsSerializer, {**request.query_params.dict(), **request.data})
        progress = undo(self.get_object(), actor_of(request), **asked)
        return Response(progress.as_json(), 409 if progress.refused else 200)


class MappingSerializer(Serializer):
    class Meta:
        model = ColumnMapping
        fields = ["id", "kind", "headings", "columns", "actor", "time"]


class MappingApi(mixins.DestroyModelMixin, viewsets.ReadOnlyModelViewSet[ColumnMapping]):
    """The column mappings that are remembered. Ingesting a file with `map` makes or changes one."""

    queryset = ColumnMapping.objects.all()
    serializer_class = MappingSerializer
    filterset_class = listing.MappingFilters
    write_action = "operate"

    def perform_destroy(self, instance: ColumnMapping) -> None:
        history.delete(instance, actor_of(self.request))
