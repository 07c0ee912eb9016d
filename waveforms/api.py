"""Sources, daily figures, gaps, latency, unmatched data and channels never seen, in the API."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import generics, mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.web.editing import EditorApi
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer, Time
from monitoring.interruptions.api import InterruptionSerializer
from monitoring.models import Cause
from stations.directory import Directory
from waveforms import (
    gap_causes,
    inventory_matching,
    long_gap_alarms,
    never_seen_channels,
    spans,
    stray_date_marking,
    unexplained_gaps,
)
from waveforms.archive import ended_experiments, progress, schedule
from waveforms.filters import DayFilters, FileFilters, GapFilterForm
from waveforms.live import latency
from waveforms.mapping import suggested_rules
from waveforms.models import Archive, Day, File, Server, Stream
from waveforms.views.sources import ARCHIVES, SERVERS


class ArchiveProgressSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(help_text="current, unconfirmed, stopped or ended")
    newest = Time(help_text="Where its channels had got to at the last complete scan.")
    usual_delay_hours = serializers.FloatField(help_text="As set, or else as learned.")
    learned_delay_hours = serializers.FloatField()
    learned_because = serializers.CharField()
    epochs_to_close = serializers.IntegerField(help_text="What `close-epochs/` would close.")


class ClosedSerializer(serializers.Serializer[Any]):
    epochs = serializers.IntegerField()
    stations = serializers.ListField(child=serializers.CharField())


class ArchiveSerializer(Serializer):
    scanning = serializers.SerializerMethodField()
    progress = serializers.SerializerMethodField()

    class Meta:
        model = Archive
        fields = [
            *("id", "scanning", "path", "every_minutes", "register", "statistics", "attempted"),
            *("scanned", "to_read", "error", "delay_hours", "progress"),
        ]

    @extend_schema_field(ArchiveProgressSerializer(allow_null=True))
    def get_progress(self, archive: Archive) -> dict[str, Any] | None:
        status = progress.assess(archive)
        if status is None:
            return None
        figures = {
            "state": status.state,
            "newest": status.newest,
            "usual_delay_hours": status.delay / spans.HOUR,
            "learned_delay_hours": status.learned.delay / spans.HOUR,
            "learned_because": status.learned.reason,
            "epochs_to_close": len(ended_experiments.plan(archive).epochs),
        }
        return ArchiveProgressSerializer(figures).data

    def get_scanning(self, archive: Archive) -> bool:
        return schedule.jobs_of(archive).exists()


class ArchiveApi(EditorApi):
    """Folders of miniSEED. Saving one scans it; deleting one forgets what was measured from it."""

    queryset = Archive.objects.all()
    serializer_class = ArchiveSerializer
    editor = ARCHIVES
    write_action = "administer"

    @extend_schema(request=None, responses={202: ArchiveSerializer})
    @action(detail=True, methods=["post"], write_action="operate")
    def scan(self, request: Request, pk: str) -> Response:
        schedule.start(archive := self.get_object())
        return Response(self.get_serializer(archive).data, 202)

    @extend_schema(request=None, responses=ClosedSerializer)
    @action(detail=True, methods=["post"], write_action="operate", url_path="close-epochs")
    def close_epochs(self, request: Request, pk: str) -> Response:
        """Close the epochs and stations of an old experiment at the end of their data."""
        closed = ended_experiments.close_epochs(self.get_object(), actor_of(request))
        stations = sorted(station.code for station in closed.stations)
        return Response({"epochs": len(closed.epochs), "stations": stations})


class ServerSerializer(Serializer):
    state = serializers.CharField(
        read_only=True, help_text="connected, waiting, down, off, or unknown if no follower runs"
    )
    heard = Time(source="session.heard", read_only=True, allow_null=True)
    error = serializers.CharField(source="session.error", read_only=True)
    refused = serializers.ListField(
        child=serializers.CharField(),
        source="session.refused",
        read_only=True,
        help_text="What the server refused when it was last asked.",
    )

    class Meta:
        model = Server
        fields = "__all__"


class ServerApi(EditorApi):
    """The SeedLink servers that are followed."""

    queryset = Server.objects.select_related("session")
    serializer_class = ServerSerializer
    editor = SERVERS


class DaySerializer(Serializer):
    channel = serializers.CharField(source="stream.code")
    date = serializers.DateField()

    class Meta:
        model = Day
        fields = [
            *("channel", "date", "availability_pct", "gaps", "gap_s", "longest_gap_s"),
            *("overlaps", "overlap_s", "minimum", "maximum", "mean", "rms", "timing_quality"),
        ]


class DayApi(mixins.ListModelMixin, viewsets.GenericViewSet[Day]):
    """Each channel's UTC days that have data, whatever the inventory says."""

    queryset = Day.objects.select_related("stream")
    serializer_class = DaySerializer
    filterset_class = DayFilters


class FileProblemSerializer(Serializer):
    file = serializers.CharField(source="__str__")
    problem = serializers.SerializerMethodField()

    class Meta:
        model = File
        fields = ["file", "problem"]

    def get_problem(self, file: File) -> str:
        return stray_date_marking.file_problems(file)


class FileProblemApi(mixins.ListModelMixin, viewsets.GenericViewSet[File]):
    """Scanned files that are damaged, foreign or unreadable, or have stray dates."""

    queryset = File.objects.faulty()
    serializer_class = FileProblemSerializer
    filterset_class = FileFilters


class ComputedListApi(generics.GenericAPIView[Any]):
    """A list that is worked out for each request."""

    queryset = Stream.objects.none()
    filter_backends = []

    def page(self, rows: Any) -> Response:
        shown = self.get_serializer(self.paginate_queryset(rows), many=True)
        return self.get_paginated_response(shown.data)


class OutageSerializer(serializers.Serializer[Any]):
    station = serializers.CharField()
    channels = serializers.ListField(child=serializers.CharField())
    start = Time()
    end = Time()
    ongoing = serializers.BooleanField()
    duration_s = serializers.FloatField()
    lost_s = serializers.FloatField(help_text="Summed over the channels.")


class ExplanationSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(max_length=40)
    channels = serializers.ListField(
        child=serializers.CharField(max_length=40), max_length=2500, required=False
    )
    start = Time()
    end = Time()
    ongoing = serializers.BooleanField(
        required=False, help_text="The cause also holds after `end`, if the gap is still going on."
    )
    cause = serializers.ChoiceField(Cause.choices)
    note = serializers.CharField(max_length=5000, required=False, allow_blank=True)


class GapApi(ComputedListApi):
    serializer_class = OutageSerializer
    write_action = "operate"

    @extend_schema(
        parameters=[OpenApiParameter(name) for name in GapFilterForm({}).fields],
        responses=OutageSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        """Gaps that no entry of the log explains, merged across channels, the costliest first."""
        choice = GapFilterForm(request.query_params)
        choice.require_valid()
        return self.page(
            unexplained_gaps.queue(choice.stations(), choice.period(), choice.shortest())
        )

    @extend_schema(
        request=ExplanationSerializer, responses={201: InterruptionSerializer(many=True)}
    )
    def post(self, request: Request) -> Response:
        """Give a cause to the unexplained gaps of a station in a period."""
        given = ExplanationSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        station = Directory().station(given.validated_data.pop("station"))
        entries = gap_causes.explain(station, actor=actor_of(request), **given.validated_data)
        shown = InterruptionSerializer(entries, many=True, context={"request": request}).data
        return Response(
            {"count": len(entries), "next": None, "previous": None, "results": shown}, 201
        )


class LongGapLimitSerializer(serializers.Serializer[Any]):
    minutes = serializers.IntegerField(allow_null=True, help_text="Null raises no alarm.")


class LongGapLimitApi(APIView):
    """The length beyond which an unexplained gap raises an alarm."""

    serializer_class = LongGapLimitSerializer
    write_action = "operate"

    def get(self, request: Request) -> Response:
        return Response({"minutes": long_gap_alarms.limit_minutes()})

    def put(self, request: Request) -> Response:
        given = LongGapLimitSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        long_gap_alarms.set_limit(given.validated_data["minutes"], actor_of(request))
        return self.get(request)


class LatencySerializer(serializers.Serializer[Any]):
    channel = serializers.CharField()
    server = serializers.CharField()
    state = serializers.CharField(help_text="good, degraded (too many gaps) or overdue")
    newest = Time()
    latency_s = serializers.FloatField()
    gaps = serializers.IntegerField(help_text="In the last hour.")


class LatencyApi(ComputedListApi):
    serializer_class = LatencySerializer

    @extend_schema(responses=LatencySerializer(many=True))
    def get(self, request: Request) -> Response:
        """The channels that arrive live, the worst first."""
        return self.page(latency.channels(Stream.objects.all()))


class UnmatchedSerializer(serializers.Serializer[Any]):
    channel = serializers.CharField()
    reason = serializers.CharField()
    start = Time()
    end = Time()
    sample_rate = serializers.FloatField()
    note = serializers.CharField(help_text="Of a stray date, the likely cause and a file.")
    suggestion = serializers.CharField(help_text="The channel that it probably is, or empty.")
    rule = serializers.DictField(
        child=serializers.CharField(),
        allow_null=True,
        help_text="To post to code-rules/, if it is that channel.",
    )


class UnmatchedApi(ComputedListApi):
    serializer_class = UnmatchedSerializer

    @extend_schema(responses=UnmatchedSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Data of channels that the inventory lacks, outside their epochs, or with stray dates."""
        unmatched = inventory_matching.unmatched(Stream.objects.all())
        suggestions = suggested_rules.suggest(unmatched)
        rows = []
        for item in unmatched:
            row = item._asdict() | {"suggestion": "", "rule": None}
            row |= {"start": spans.moment(item.start), "end": spans.moment(item.end)}
            if (likely := suggestions.get(item.channel)) and likely.channel:
                row["suggestion"] = likely.channel
                row["rule"] = {"recorded": likely.recorded, **likely.changes}
            rows.append(row)
        return self.page(rows)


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


class NeverSeenApi(ComputedListApi):
    serializer_class = NeverSeenSerializer
    write_action = "operate"

    @extend_schema(responses=NeverSeenSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Running channels that no waveform has named, and about which nobody has decided."""
        return self.page(never_seen_channels.undecided())

    @extend_schema(request=NeverSeenDecisionSerializer, responses=NeverSeenDecisionSerializer)
    def post(self, request: Request) -> Response:
        """Expect them, or mark them as not recorded here. The answer names the channels."""
        asked = NeverSeenDecisionSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        decision = asked.validated_data["expectation"]
        decided = never_seen_channels.decide(
            asked.validated_data["codes"], decision, actor_of(request)
        )
        return Response({"codes": decided, "expectation": decision})
