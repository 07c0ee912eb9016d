"""A station's history and access notes, and the trip sheet."""

from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.web.serializers import Serializer
from maintenance import trips
from maintenance.api.common import EditConflictMixin, RevisionField
from maintenance.forms import HistoryForm, TripForm
from maintenance.models import AccessNote
from stations.models import Station


def _check(form: forms.Form) -> None:
    if not form.is_valid():
        raise serializers.ValidationError({k: list(map(str, v)) for k, v in form.errors.items()})


class EventSerializer(serializers.Serializer[Any]):
    time = serializers.DateTimeField()
    kind = serializers.CharField()
    event = serializers.CharField()
    detail = serializers.CharField()
    link = serializers.CharField()


@extend_schema(parameters=[OpenApiParameter(name) for name in ("kind", "from", "to")])
class HistoryApi(generics.ListAPIView[Any]):
    """Everything that happened at a station, the latest first."""

    serializer_class = EventSerializer
    filter_backends = ()

    def get_queryset(self) -> Any:
        station = get_object_or_404(Station, code=self.kwargs["code"])
        _check(form := HistoryForm(self.request.query_params))
        return form.events(station)


class AccessSerializer(Serializer):
    revision = RevisionField()

    class Meta:
        model = AccessNote
        fields = ["text", "revision"]

    def store(self, values: dict[str, Any]) -> AccessNote:
        revision = values.pop("revision", None)
        note: Any = self.instance
        return trips.save_access(note.station, values, self.actor, revision)


class AccessApi(EditConflictMixin, generics.RetrieveUpdateAPIView[AccessNote]):
    """How to reach a station and get in."""

    serializer_class = AccessSerializer
    write_action = "maintain"

    def get_object(self) -> AccessNote:
        station = get_object_or_404(Station, code=self.kwargs["code"])
        return AccessNote.objects.filter(station=station).first() or AccessNote(station=station)


class TripTaskSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    reference = serializers.CharField()
    state = serializers.CharField()
    title = serializers.CharField()
    detail = serializers.CharField()
    due = serializers.DateField(allow_null=True)


class TripStopSerializer(serializers.Serializer[Any]):
    station = serializers.CharField()
    name = serializers.CharField(source="station.name")
    latitude = serializers.FloatField(source="station.latitude", allow_null=True)
    longitude = serializers.FloatField(source="station.longitude", allow_null=True)
    elevation = serializers.FloatField(source="station.elevation", allow_null=True)
    access = serializers.CharField()
    tasks = TripTaskSerializer(many=True)
    equipment = serializers.ListField(child=serializers.CharField())


class TripSerializer(serializers.Serializer[Any]):
    stops = TripStopSerializer(many=True)


class TripApi(APIView):
    @extend_schema(
        parameters=[
            OpenApiParameter("stations", description="Codes, between commas."),
            OpenApiParameter("group"),
            OpenApiParameter("days", int, description="Take in routines due within this many."),
        ],
        responses=TripSerializer,
    )
    def get(self, request: Request) -> Response:
        """All that is open or soon due at the chosen stations."""
        _check(form := TripForm(request.query_params))
        return Response(TripSerializer({"stops": form.sheet()}).data)
