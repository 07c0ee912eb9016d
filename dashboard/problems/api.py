"""The API's endpoints for problems and handovers."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from dashboard.models import LONGEST_NOTE, Handover, Problem
from dashboard.problems import actions, handovers, listing, timeline, tracking
from dashboard.problems.listing import Need, Row
from dashboard.problems.records import Record
from monitoring.models import Cause


class ProblemNoteSerializer(serializers.Serializer[Any]):
    time = serializers.DateTimeField()
    actor = serializers.CharField()
    note = serializers.CharField()


class ListedProblemSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(source="problem.pk")
    title = serializers.CharField(source="problem.title")
    severity = serializers.CharField(source="problem.severity", help_text="warning or critical")
    stations = serializers.ListField(source="problem.stations", child=serializers.CharField())
    since = serializers.DateTimeField(source="problem.since")
    owner = serializers.SerializerMethodField()
    work_order = serializers.CharField(source="order", allow_null=True, help_text="Its number.")
    likely_cause = serializers.CharField(
        source="likely", allow_null=True, help_text="The cause, and its evidence in a sentence."
    )
    suggested_cause = serializers.CharField(
        source="likely.cause", allow_null=True, help_text="The likely cause, as the log names it."
    )
    cause = serializers.SerializerMethodField(help_text="As a person has logged it.")
    state = serializers.CharField(source="problem.state", help_text="open or closed")
    closed = serializers.DateTimeField(source="problem.closed", allow_null=True)
    detail = serializers.CharField(source="problem.detail")
    needs = serializers.CharField(source="need", help_text=", ".join(Need))
    acknowledged = serializers.DateTimeField(source="problem.acknowledged", allow_null=True)
    acknowledged_by = serializers.CharField(source="problem.acknowledged_by")
    lost_channel_hours = serializers.FloatField(source="cost.lost_hours", allow_null=True)
    defective_channel_hours = serializers.FloatField(source="cost.defective_hours", allow_null=True)
    notes = ProblemNoteSerializer(many=True)
    url = serializers.CharField(source="problem.get_absolute_url", help_text="Its page.")
    sensors_in_doubt = serializers.ListField(
        child=serializers.CharField(), help_text="Those that disagree, such as XX.A.00.HH."
    )

    def get_owner(self, row: Row) -> str | None:
        return row.problem.owner or None

    def get_cause(self, row: Row) -> str | None:
        return row.problem.cause or None


class ProblemRecordSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    station = serializers.CharField()
    text = serializers.CharField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField(allow_null=True)
    gone = serializers.BooleanField(help_text="It was explained, dismissed, withdrawn or done.")
    url = serializers.SerializerMethodField()

    def get_url(self, record: Record) -> str:
        return timeline.address_of(record)


class MomentSerializer(ProblemNoteSerializer):
    words = serializers.CharField()


class RemedySerializer(serializers.Serializer[Any]):
    work_order = serializers.CharField(source="order.number")
    title = serializers.CharField(source="order.title")
    completed = serializers.DateTimeField(source="order.completed")
    what_was_done = serializers.CharField()


class ProblemDetailSerializer(ListedProblemSerializer):
    records = ProblemRecordSerializer(many=True)
    timeline = serializers.SerializerMethodField()
    mended_before = serializers.SerializerMethodField()

    @extend_schema_field(MomentSerializer(many=True))
    def get_timeline(self, row: Row) -> Any:
        return MomentSerializer(timeline.moments(row), many=True).data

    @extend_schema_field(RemedySerializer(many=True))
    def get_mended_before(self, row: Row) -> Any:
        return RemedySerializer(timeline.remedies(row), many=True).data


class ProblemListApi(generics.ListAPIView[Problem]):
    """Problems, the worst first. One cause is one problem."""

    queryset = Problem.objects.none()
    serializer_class = ListedProblemSerializer
    filterset_class = listing.ProblemFilters

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        is_current = tracking.catch_up()
        found: QuerySet[Problem] = self.filter_queryset(listing.problems())
        rows = listing.rows(self.paginate_queryset(found) or [])
        response = self.get_paginated_response(ListedProblemSerializer(rows, many=True).data)
        if not is_current:
            response["ArrayCenter-Stale"] = "true"
        return response


class ProblemApi(APIView):
    """A problem and its story. The id of one that has been merged gives the one it is part of."""

    @extend_schema(responses=ProblemDetailSerializer)
    def get(self, request: Request, id: int) -> Response:
        tracking.catch_up()
        problem = get_object_or_404(Problem, pk=id)
        [row] = listing.rows([problem.merged_into or problem])
        return Response(ProblemDetailSerializer(row).data)


class NothingSerializer(serializers.Serializer[Any]):
    pass


class OwnerSerializer(serializers.Serializer[Any]):
    owner = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=200,
        help_text="A user name, or empty for no one. Without it, whoever asks.",
    )


class NoteSerializer(serializers.Serializer[Any]):
    note = serializers.CharField(required=False, allow_blank=True, max_length=LONGEST_NOTE)


class ProblemCauseSerializer(NoteSerializer):
    cause = serializers.ChoiceField(
        Cause.choices, required=False, help_text="Without it, the likely cause is accepted."
    )


class ProblemConfirmationSerializer(NoteSerializer):
    sensor = serializers.CharField(
        required=False, max_length=40, help_text="Of `sensors_in_doubt`, the one at fault."
    )


class ProblemOrderSerializer(serializers.Serializer[Any]):
    work_order = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=40,
        help_text="The number of an open order, or empty for none. Without it, one is filed.",
    )


class ChangedProblemsSerializer(serializers.Serializer[Any]):
    results = ListedProblemSerializer(many=True, help_text="Those to which the action applied.")


def _action_routes(
    name: str,
    role: str,
    action: Callable[..., list[Problem]],
    body: type[serializers.Serializer[Any]],
) -> list[URLPattern]:
    """Return the routes of an action, for one problem and for several."""
    ids = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62),
        max_length=actions.MOST_AT_ONCE,
    )
    body_with_ids = type(f"{name.capitalize()}ProblemsSerializer", (body,), {"ids": ids})

    def carry_out(request: Request, form: Any, **given: Any) -> Any:
        asked = form(data=request.data)
        asked.is_valid(raise_exception=True)
        changed = action(actor=actor_of(request), **asked.validated_data, **given)
        return ListedProblemSerializer(listing.rows(changed), many=True).data

    class One(APIView):
        write_action = role

        @extend_schema(
            operation_id=f"problem_{name}",
            description=action.__doc__,
            request=None if body is NothingSerializer else body,
            responses=ListedProblemSerializer,
        )
        def post(self, request: Request, id: int) -> Response:
            return Response(carry_out(request, body, ids=[get_object_or_404(Problem, pk=id).pk])[0])

    class Several(APIView):
        write_action = role

        @extend_schema(
            operation_id=f"problems_{name}",
            description=action.__doc__,
            request=body_with_ids,
            responses=ChangedProblemsSerializer,
        )
        def post(self, request: Request) -> Response:
            return Response({"results": carry_out(request, body_with_ids)})

    return [
        path(f"problems/<int:id>/{name}/", One.as_view()),
        path(f"problems/{name}/", Several.as_view()),
    ]


class HandoverSerializer(Serializer):
    class Meta:
        model = Handover
        fields = ["id", "time", "author", "to", "note"]
        read_only_fields = ["time", "author"]

    def store(self, values: dict[str, Any]) -> Handover:
        return handovers.hand_over(self.actor, **values)


class HandoverApi(generics.ListCreateAPIView[Handover]):
    """Handovers, the latest first. Whoever one goes `to` takes over its author's problems."""

    queryset = Handover.objects.all()
    serializer_class = HandoverSerializer
    write_action = "operate"


class ActivitySerializer(ProblemNoteSerializer):
    deed = serializers.CharField()
    problem = serializers.IntegerField(source="problem.pk", allow_null=True)


class ShiftSerializer(serializers.Serializer[Any]):
    start = serializers.DateTimeField()
    opened = ListedProblemSerializer(many=True)
    opened_count = serializers.IntegerField()
    closed = ListedProblemSerializer(many=True)
    closed_count = serializers.IntegerField()
    activity = ActivitySerializer(many=True)
    notes = ActivitySerializer(many=True)
    handovers = HandoverSerializer(many=True)


class ShiftApi(APIView):
    """What has happened since `from`: by default the asker's last handover, or else 12 hours."""

    @extend_schema(parameters=[OpenApiParameter("from")], responses=ShiftSerializer)
    def get(self, request: Request) -> Response:
        start = handovers.end_of_last_shift(actor_of(request)) or times.now() - handovers.SHIFT
        if text := request.query_params.get("from"):
            try:
                start = times.parse_time(text)
            except Refusal as error:
                raise FieldRefusal("from", str(error)) from None
        return Response(ShiftSerializer(handovers.shift(start)).data)


urlpatterns = [
    path("problems/", ProblemListApi.as_view()),
    path("problems/<int:id>/", ProblemApi.as_view()),
    *_action_routes("acknowledge", "operate", actions.acknowledge, NothingSerializer),
    *_action_routes("own", "maintain", actions.own, OwnerSerializer),
    *_action_routes("note", "maintain", actions.add_note, NoteSerializer),
    *_action_routes("explain", "operate", actions.explain, ProblemCauseSerializer),
    *_action_routes("confirm", "operate", actions.confirm, ProblemConfirmationSerializer),
    *_action_routes("dismiss", "operate", actions.dismiss, NoteSerializer),
    *_action_routes("order", "maintain", actions.file_order, ProblemOrderSerializer),
    path("handovers/", HandoverApi.as_view()),
    path("handovers/shift/", ShiftApi.as_view()),
]
