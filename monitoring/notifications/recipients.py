"""Where alarms are announced, as pages and in the API. Only administrators see or set these."""

from contextlib import suppress
from ipaddress import ip_address

from django import forms
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter import history, mail
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.models import Message
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.editing import Editor, EditorApi
from arraycenter.web.listing import Listing
from arraycenter.web.outbox import OUTBOX, MessageFilters
from arraycenter.web.permissions import requires
from arraycenter.web.serializers import Serializer
from monitoring.alarms import operator_actions
from monitoring.alarms.forms import GROUP
from monitoring.models import Route
from monitoring.notifications import address_guard, announcements, sending, webhooks


@transaction.atomic
def save(route: Route, actor: Actor) -> None:
    """Store a recipient. A new one hears at once of what is wrong already."""
    operator_actions.check_group(route.group)
    if route.transport == Route.Transport.MAIL:
        try:
            route.address = mail.clean_address(route.address)
        except Refusal as error:
            raise FieldRefusal("address", str(error)) from None
    else:
        # A name is looked up, and checked, at each delivery.
        host, literal = address_guard.parse(route.address).hostname or "", []
        with suppress(ValueError):
            literal = [str(ip_address("127.0.0.1" if host == "localhost" else host))]
        address_guard.check(host, literal, settings.WEBHOOK_ALLOW)
        route.secret = route.secret or webhooks.new_secret()
    is_new = route.pk is None
    history.save(route, actor)
    if is_new:
        announcements.send_open_alarms(route)


def obstacles() -> list[str]:
    """Return, as sentences, what keeps alarms from reaching the recipients."""
    if settings.EMAIL_URL or not Route.objects.filter(transport=Route.Transport.MAIL).exists():
        return []
    return [
        "No alarm is mailed until an administrator sets EMAIL_URL. "
        "The mail is written to a folder instead."
    ]


class RouteForm(forms.ModelForm[Route]):
    class Meta:
        model = Route
        fields = ["name", "transport", "address", "group", "severity", "triggers"]
        widgets = {"group": GROUP}


ROUTE = Editor("recipient", RouteForm, "notifications", save, template="notices/route.html")


class RouteFilters(filters.Filters):
    q = filters.search("name", "address", "group")


RECIPIENTS = Listing(
    "Notifications",
    RouteFilters,
    [
        Column("name", link=lambda route: reverse("route", args=[route.pk]), sort="name"),
        Column("transport", "Sent by", sort="transport"),
        Column(
            "address",
            "To",
            source=lambda r: (
                r.address if r.transport == "mail" else address_guard.parse(r.address).netloc
            ),
        ),
        Column("group", source=lambda route: route.group or "all"),
        Column("severity", "At least", "state"),
        Column("triggers", source=lambda route: "yes" if route.triggers else "no"),
        Column(
            "test",
            "Action",
            "button",
            source=lambda _: "Send a test",
            link=lambda r: reverse("test-route", args=[r.pk]),
        ),
    ],
    "No one is told of alarms yet. Add a mail address or a webhook.",
    "notices/routes.html",
    tabs="alarms",
)


@requires("administer")
def page(request: HttpRequest) -> HttpResponse:
    sent = Message.objects.filter(key__startswith=sending.OUTBOX_KEY_PREFIX).defer("content")[:25]
    deliveries = OUTBOX.table(sent, empty="No alarm has been announced yet.")
    recipients = Route.objects.order_by("name", "pk")
    return RECIPIENTS.respond(request, recipients, deliveries=deliveries, obstacles=obstacles())


@requires("administer")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return ROUTE.respond(request, pk)


@requires("administer")
@require_POST
def test(request: HttpRequest, pk: int) -> HttpResponse:
    sending.send_test(get_object_or_404(Route, pk=pk))
    messages.success(request, "A test is on its way. Its delivery shows below.")
    return redirect("notifications")


class RouteSerializer(Serializer):
    class Meta:
        model = Route
        fields = "__all__"


class DeliverySerializer(Serializer):
    class Meta:
        model = Message
        exclude = ["key", "content"]


class RouteApi(EditorApi):
    """The mail addresses and webhooks that alarms are announced to."""

    queryset = Route.objects.all()
    serializer_class = RouteSerializer
    editor = ROUTE
    read_action = write_action = "administer"

    @extend_schema(request=None, responses=DeliverySerializer)
    @action(detail=True, methods=["post"])
    def test(self, request: Request, pk: str) -> Response:
        return Response(DeliverySerializer(sending.send_test(self.get_object())).data)


class DeliveryApi(mixins.ListModelMixin, viewsets.GenericViewSet[Message]):
    """The outbox: every mail and webhook, and how its delivery went."""

    queryset = Message.objects.defer("content")
    serializer_class = DeliverySerializer
    filterset_class = MessageFilters
    read_action = "administer"
