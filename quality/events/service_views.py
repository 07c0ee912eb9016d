"""The pages and the endpoints of FDSN event services."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.editing import Editor, EditorApi
from arraycenter.web.listing import Listing
from arraycenter.web.permissions import actor_of, requires
from arraycenter.web.serializers import Serializer
from quality.events import services
from quality.models import EventService


class EventServiceForm(forms.ModelForm[EventService]):
    class Meta:
        model = EventService
        fields = [
            *("url", "min_magnitude", "latitude", "longitude", "radius_deg"),
            *("days_back", "every_hours"),
        ]


class EventServiceFilters(filters.Filters):
    search = filters.search("url")


EDITOR = Editor("event service", EventServiceForm, "event-services", services.save)
SERVICES = Listing(
    "Event services",
    EventServiceFilters,
    [
        Column("service", source=str, sort="url"),
        Column("state", kind="state"),
        Column("reached", "In step up to", "time", aged=True, sort="reached"),
        Column("error", kind="prose"),
        Column("refused", "Left out", "prose", source=lambda each: "; ".join(each.refused[-3:])),
        Column(
            "edit",
            "Settings",
            source=lambda each: "Edit",
            link=lambda each: reverse("edit-event-service", args=[each.pk]),
        ),
    ],
    "None yet. An administrator adds one, and the catalogue of earthquakes then follows it.",
    "events/services.html",
)


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    without = [] if actor_of(request).may("administer") else ["edit"]
    return SERVICES.respond(request, EventService.objects.all(), without=without)


@requires("administer")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return EDITOR.respond(request, pk)


class EventServiceSerializer(Serializer):
    class Meta:
        model = EventService
        fields = "__all__"


class EventServiceApi(EditorApi):
    """FDSN event services that the catalogue of earthquakes is kept in step with."""

    queryset = EventService.objects.all()
    serializer_class = EventServiceSerializer
    editor = EDITOR
    write_action = "administer"

    @extend_schema(request=None, responses={202: EventServiceSerializer})
    @action(detail=True, methods=["post"], write_action="operate")
    def sync(self, request: Request, pk: str) -> Response:
        """Ask the service now."""
        service = self.get_object()
        services.start(service)
        return Response(self.get_serializer(service).data, 202)
