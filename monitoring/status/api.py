from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.errors import Refusal
from arraycenter.web import filters
from arraycenter.web.api import JsonParser
from arraycenter.web.gate import actor_of
from arraycenter.web.serializers import Serializer
from monitoring.formats import messages
from monitoring.models import Reading
from monitoring.status import store
from stations import filters as by
from stations.directory import Directory

MAX_MESSAGES = 10_000


class LenientJsonParser(JsonParser):
    """Lets NaN through, so that it costs one message and not the whole batch."""

    strict = False


class StatusApi(APIView):
    """Send one status message, or a list. A bad message is rejected alone; 200 means stored."""

    parser_classes = [LenientJsonParser]
    read_action = write_action = "send-status"

    @extend_schema(
        request=inline_serializer(
            "StatusMessage",
            {
                "station": serializers.CharField(),
                "time": serializers.DateTimeField(),
                "readings": serializers.DictField(),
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
            },
        ),
    )
    def post(self, request: Request) -> Response:
        body: Any = request.data
        given = body if isinstance(body, list) else [body]
        if len(given) > MAX_MESSAGES:
            raise Refusal(f"Send at most {MAX_MESSAGES:,} messages at once.")
        actor, directory = actor_of(request), Directory()
        good, rejected = [], []
        for index, item in enumerate(given):
            try:
                message = messages.parse(item)
                good.append((store.sender(message, directory, actor), message))
            except Refusal as error:
                rejected.append({"index": index, "error": str(error)})
        accepted = sum(bool(c.created or c.updated) for c in store.store(good, actor))
        return Response(
            {
                "accepted": accepted,
                "duplicates": len(good) - accepted,
                "held": 0,
                "rejected": rejected,
            }
        )


class ReadingFilters(filters.Filters):
    start_field = "time"
    station = by.station("series__station__code")
    metric = filters.text("series__metric", "Metric", lookup_expr="exact")


class ReadingSerializer(Serializer):
    station = serializers.CharField(source="series.station.code")
    metric = serializers.CharField(source="series.metric")
    value = serializers.JSONField(help_text="A number, true or false, or text.")

    class Meta:
        model = Reading
        fields = ["station", "metric", "time", "value"]


class ReadingApi(mixins.ListModelMixin, viewsets.GenericViewSet[Reading]):
    """Readings, the oldest first."""

    queryset = Reading.objects.select_related("series__station").order_by("time", "series")
    serializer_class = ReadingSerializer
    filterset_class = ReadingFilters
