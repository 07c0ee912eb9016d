"""The API's endpoints for alarms, incidents, limits and maintenance windows."""

from dataclasses import asdict
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.web.editing import EditorApi
from arraycenter.web.permissions import actor_of
from arraycenter.web.serializers import Serializer
from monitoring.alarms import forms, listing, operator_actions
from monitoring.models import Alarm, Incident, Limit, Notification, Window
from monitoring.notifications import escalation


class AlarmSerializer(Serializer):
    station = serializers.CharField(source="station.code")
    state = serializers.CharField(help_text="open or closed")

    class Meta:
        model = Alarm
        exclude = ["news", "settled", "held_until", "silent_since"]


class IncidentSerializer(Serializer):
    class Meta:
        model = Incident
        fields = "__all__"


class LimitSerializer(Serializer):
    class Meta:
        model = Limit
        fields = "__all__"
        validators: list[Any] = []


class WindowSerializer(Serializer):
    class Meta:
        model = Window
        fields = "__all__"


class SnoozeSerializer(serializers.Serializer[Any]):
    hours = serializers.FloatField(min_value=0.01, max_value=24 * 366)


class NotificationSerializer(Serializer):
    delivery = serializers.CharField(
        source="message.state", allow_null=True, help_text="waiting, sent or failed"
    )

    class Meta:
        model = Notification
        fields = ["name", "time", "severity", "escalated", "delivery"]


class EscalationStepSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(source="route.name")
    due = serializers.DateTimeField()


class RecipientsSerializer(serializers.Serializer[Any]):
    told = NotificationSerializer(many=True)
    next = EscalationStepSerializer(many=True)


def _recipients(fault: Alarm | Incident) -> Response:
    found = {"told": escalation.told_of(fault), "next": escalation.next_steps(fault)}
    return Response(RecipientsSerializer(found).data)


class AlarmApi(viewsets.ReadOnlyModelViewSet[Alarm]):
    """Alarms, the latest first. They open and close by themselves."""

    queryset = listing.alarms()
    serializer_class = AlarmSerializer
    filterset_class = listing.AlarmFilters
    write_action = "operate"

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def acknowledge(self, request: Request, pk: str) -> Response:
        operator_actions.acknowledge(alarm := self.get_object(), actor_of(request))
        return Response(AlarmSerializer(alarm).data)

    @extend_schema(request=SnoozeSerializer, responses=WindowSerializer)
    @action(detail=True, methods=["post"])
    def snooze(self, request: Request, pk: str) -> Response:
        given = SnoozeSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        window = operator_actions.snooze(
            self.get_object(), given.validated_data["hours"], actor_of(request)
        )
        return Response(WindowSerializer(window).data)

    @extend_schema(responses=RecipientsSerializer)
    @action(detail=True)
    def recipients(self, request: Request, pk: str) -> Response:
        """Who was told of this alarm, and who is next unless it is acknowledged."""
        return _recipients(self.get_object())


class IncidentApi(viewsets.ReadOnlyModelViewSet[Incident]):
    """Faults that many stations share, such as a link that is down."""

    queryset = Incident.objects.all()
    serializer_class = IncidentSerializer
    filterset_class = listing.IncidentFilters
    write_action = "operate"

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def acknowledge(self, request: Request, pk: str) -> Response:
        """Acknowledge the incident and its open alarms."""
        incident = self.get_object()
        operator_actions.acknowledge_incident(incident, actor_of(request))
        return Response(IncidentSerializer(incident).data)

    @extend_schema(responses=RecipientsSerializer)
    @action(detail=True)
    def recipients(self, request: Request, pk: str) -> Response:
        """Who was told of this incident, and who is next unless it is acknowledged."""
        return _recipients(self.get_object())


class LimitApi(EditorApi):
    """When a reading is an alarm."""

    queryset = Limit.objects.all()
    serializer_class = LimitSerializer
    filterset_class = listing.LimitFilters
    editor = forms.LIMIT
    write_action = "operate"

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=False, methods=["post"])
    def preview(self, request: Request) -> Response:
        """How often this limit would have fired in the last 30 days. Nothing is stored."""
        given = LimitSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        return Response(asdict(operator_actions.preview(given.changed(given.validated_data))))


class WindowApi(EditorApi):
    """Maintenance windows and snoozes, which hold messages back."""

    queryset = Window.objects.all()
    serializer_class = WindowSerializer
    filterset_class = listing.WindowFilters
    editor = forms.WINDOW
    write_action = "operate"
