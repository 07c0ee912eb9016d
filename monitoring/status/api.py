"""The API's endpoints for sending status, and for readings, the inbox, logs and retention."""

from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import exceptions, mixins, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.errors import Refusal
from arraycenter.web import filters
from arraycenter.web.api import JsonParser
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from monitoring.models import HeldMessage, LogLine, Reading, Rejection, StationEvent
from monitoring.status import held_messages, inbox, retention
from monitoring.status.listing import LogFilters
from stations import filters as by


class LenientJsonParser(JsonParser):
    """Lets NaN through, so that it costs one reading and not the whole batch."""

    strict = False


class StatusApi(APIView):
    """Send one status message, or a list. What is bad is left out alone; 200 means stored."""

    parser_classes = [LenientJsonParser]
    read_action = write_action = "send-status"

    @extend_schema(
        request=inline_serializer(
            "StatusMessage",
            {
                "station": serializers.CharField(),
                "time": serializers.DateTimeField(),
                "readings": serializers.DictField(),
                "units": serializers.DictField(required=False),
                "channel": serializers.CharField(
                    required=False, help_text="CHA, LOC.CHA or NET.STA.LOC.CHA."
                ),
            },
        ),
        responses=inline_serializer(
            "StatusReceipt",
            {
                **{name: serializers.IntegerField() for name in ("accepted", "duplicates", "held")},
                "rejected": inline_serializer(
                    "Rejection",
                    {"index": serializers.IntegerField(), "error": serializers.CharField()},
                    many=True,
                ),
                "dropped": inline_serializer(
                    "DroppedReading",
                    {
                        "index": serializers.IntegerField(),
                        "metric": serializers.CharField(),
                        "error": serializers.CharField(),
                    },
                    many=True,
                    required=False,
                ),
            },
        ),
    )
    def post(self, request: Request) -> Response:
        actor = actor_of(request)
        try:
            body: Any = request.data
            receipt = inbox.receive(body if isinstance(body, list) else [body], actor)
        except (exceptions.APIException, Refusal) as error:
            inbox.note_refused(actor, str(error))
            raise
        return Response(receipt.as_json())


class RejectionFilters(filters.Filters):
    start_field = "last"
    station = by.station("station__code")
    metric = filters.text("metric", "Metric", lookup_expr="exact")


class RejectedStatusSerializer(Serializer):
    station = serializers.CharField(source="station.code")

    class Meta:
        model = Rejection
        fields = ["station", "metric", "channel", "cause", "count", "first", "last", "time"]


class RejectionApi(mixins.ListModelMixin, viewsets.GenericViewSet[Rejection]):
    """Why stations' messages and readings were not stored, the latest first."""

    queryset = Rejection.objects.select_related("station")
    serializer_class = RejectedStatusSerializer
    filterset_class = RejectionFilters


class ReadingFilters(filters.Filters):
    start_field = "time"
    station = by.station("series__station__code")
    metric = filters.text("series__metric", "Metric", lookup_expr="exact")
    channel = filters.text("series__channel", "Channel")


class ReadingSerializer(Serializer):
    station = serializers.CharField(source="series.station.code")
    metric = serializers.CharField(source="series.metric")
    unit = serializers.CharField(source="series.unit")
    value = serializers.JSONField(help_text="A number, true or false, or text.")
    channel = serializers.CharField(source="series.channel", help_text="Empty for the station.")

    class Meta:
        model = Reading
        fields = ["station", "metric", "time", "value", "unit", "low", "high", "channel"]


class ReadingApi(mixins.ListModelMixin, viewsets.GenericViewSet[Reading]):
    """Readings, the oldest first."""

    queryset = Reading.objects.select_related("series__station").order_by("time", "series")
    serializer_class = ReadingSerializer
    filterset_class = ReadingFilters


class HeldFilters(filters.Filters):
    station = filters.text("station", "Station")


class HeldSerializer(Serializer):
    class Meta:
        model = HeldMessage
        exclude = ["digest"]


class DecisionSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(max_length=40, help_text="As the held messages name it.")
    decision = serializers.ChoiceField(held_messages.DECISIONS)
    to = serializers.CharField(
        max_length=40, required=False, help_text="The station, for `assign`."
    )


class InboxApi(mixins.ListModelMixin, viewsets.GenericViewSet[HeldMessage]):
    """Status messages from unknown stations, or dated in the future."""

    queryset = HeldMessage.objects.all()
    serializer_class = HeldSerializer
    filterset_class = HeldFilters
    write_action = "operate"

    @extend_schema(
        request=DecisionSerializer,
        responses=inline_serializer("Decided", {"messages": serializers.IntegerField()}),
    )
    @action(detail=False, methods=["post"])
    def decide(self, request: Request) -> Response:
        given = DecisionSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        return Response(
            {"messages": held_messages.decide(actor=actor_of(request), **given.validated_data)}
        )


class LogLineSerializer(Serializer):
    station = serializers.CharField(source="station.code")

    class Meta:
        model = LogLine
        fields = ["station", "time", "text"]


class LogApi(mixins.ListModelMixin, viewsets.GenericViewSet[LogLine]):
    """What the dataloggers wrote, the latest first."""

    queryset = LogLine.objects.select_related("station")
    serializer_class = LogLineSerializer
    filterset_class = LogFilters


class EventFilters(filters.Filters):
    start_field = "time"
    station = by.station("station__code")
    kind = filters.choice("kind", "Kind", StationEvent.Kind.choices)


class StationEventSerializer(Serializer):
    station = serializers.CharField(source="station.code")

    class Meta:
        model = StationEvent
        fields = ["station", "time", "kind", "text"]


class EventApi(mixins.ListModelMixin, viewsets.GenericViewSet[StationEvent]):
    """Triggers and clock jumps, the latest first."""

    queryset = StationEvent.objects.select_related("station")
    serializer_class = StationEventSerializer
    filterset_class = EventFilters


class RetentionSerializer(serializers.Serializer[Any]):
    days = serializers.IntegerField(allow_null=True, help_text="Null keeps everything.")


class RetentionApi(APIView):
    """How long readings and log lines are kept. Roll-ups outlive them."""

    serializer_class = RetentionSerializer

    def get(self, request: Request) -> Response:
        return Response({"days": retention.days()})

    def put(self, request: Request) -> Response:
        given = RetentionSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        retention.set_days(given.validated_data["days"], actor_of(request))
        return self.get(request)
