"""Where alarms are announced, as pages and in the API. Only administrators see or set these."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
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
from monitoring.notifications import (
    address_guard,
    announcements,
    sending,
    service_messages,
    services,
    webhooks,
)


@transaction.atomic
def save(route: Route, actor: Actor) -> None:
    """Store a recipient. A new one hears at once of what is wrong already."""
    operator_actions.check_group(route.group)
    if route.pk is not None and route.escalate_to_id == route.pk:
        raise FieldRefusal("escalate_to", "the next recipient must be another one")
    stored = Route.objects.filter(pk=route.pk).first()
    _clean_address(route, stored)
    history.save(route, actor)
    if stored is None:
        announcements.send_open_alarms(route)
    elif stored.transport != route.transport:
        # What waits was written for the old transport, so the recipient starts afresh.
        _fail_waiting(route, "Its recipient is now reached in another way.")
        announcements.send_open_alarms(route)
    else:
        _redirect_waiting(route)


@transaction.atomic
def remove(route: Route, actor: Actor) -> None:
    """Delete a recipient, and stop trying to deliver what waits for it."""
    _fail_waiting(route, "Its recipient has been removed.")
    history.delete(route, actor)


def _fail_waiting(route: Route, cause: str) -> None:
    sending.waiting_for(route).update(state=Message.State.FAILED, error=cause)


def _redirect_waiting(route: Route) -> None:
    """Have what waits go to the recipient's present address, without waiting for the old one."""
    waiting = sending.waiting_for(route)
    if route.transport == Route.Transport.MAIL:
        for message in waiting.exclude(recipient=route.address):
            waiting.filter(pk=message.pk).update(content=mail.readdress(message, route.address))
    waiting.update(
        destination=sending.destination(route),
        recipient=sending.recipient_name(route),
        deferred=None,
    )


def _clean_address(route: Route, stored: Route | None) -> None:
    if route.transport == Route.Transport.APPRISE:
        keeps_url = stored and stored.service_url and route.address == stored.address
        if not keeps_url:
            url = route.address.strip()
            route.address, route.service_url = service_messages.describe(url), url
        return
    if services.by_scheme(route.address):
        label = Route.Transport.APPRISE.label
        raise FieldRefusal(
            "transport", f"this address is a service's, so choose '{label}' (apprise)"
        )
    if route.transport == Route.Transport.MAIL:
        try:
            route.address = mail.clean_address(route.address)
        except Refusal as error:
            raise FieldRefusal("address", str(error)) from None
    else:
        address_guard.check_without_look_up(route.address)
        route.secret = route.secret or webhooks.new_secret()
    route.service_url = ""


def obstacles() -> list[str]:
    """Return, as sentences, what keeps alarms from reaching the recipients."""
    found = []
    if not settings.EMAIL_URL and Route.objects.filter(transport=Route.Transport.MAIL).exists():
        found.append(
            "No alarm is mailed until an administrator sets EMAIL_URL. "
            "The mail is written to a folder instead."
        )
    for route in _never_told():
        found.append(f"{route} is told only as a next recipient, and no alarm is passed on to it.")
    return found


def _never_told() -> list[Route]:
    routes = Route.objects.in_bulk()
    reached = set()
    for first in routes.values():
        route = None if first.only_escalations else first
        while route and route.pk not in reached:
            reached.add(route.pk)
            route = routes.get(route.escalate_to_id)
    return [route for route in routes.values() if route.pk not in reached]


def _address_help() -> str:
    examples = ((service.name, service.example) for service in services.SERVICES)
    return format_html(
        "A mail address, a webhook's URL, or the URL of one of these services. "
        "The https address that Teams or Discord gives you will do too.{}",
        format_html_join("", "<br>{}: <code>{}</code>", examples),
    )


class RouteForm(forms.ModelForm[Route]):
    class Meta:
        model = Route
        fields = [
            "name",
            "transport",
            "address",
            "group",
            "severity",
            "triggers",
            "escalate_to",
            "escalate_after_minutes",
            "only_escalations",
        ]
        # A browser would otherwise remember a service's key, and offer it again.
        widgets = {"group": GROUP, "address": forms.TextInput({"autocomplete": "off"})}
        help_texts = {"address": _address_help()}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        next_recipient: Any = self.fields["escalate_to"]
        next_recipient.queryset = Route.objects.exclude(pk=self.instance.pk)
        next_recipient.empty_label = "No one"
        self.fields["escalate_after_minutes"].required = False

    def clean_escalate_after_minutes(self) -> int:
        minutes: int | None = self.cleaned_data["escalate_after_minutes"]
        return self.instance.escalate_after_minutes if minutes is None else minutes


ROUTE = Editor("recipient", RouteForm, "notifications", save, remove, template="notices/route.html")


class RouteFilters(filters.Filters):
    q = filters.search("name", "address", "group")


def _escalation_text(route: Route) -> str:
    sentences = []
    if route.only_escalations:
        sentences.append("Only as a next recipient.")
    if route.escalate_to:
        sentences.append(f"Then {route.escalate_to}, after {route.escalate_after_minutes} min.")
    return " ".join(sentences)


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
                address_guard.parse(r.address).netloc if r.transport == "webhook" else r.address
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
        Column("escalation", kind="prose", source=_escalation_text),
    ],
    "No one is told of alarms yet. Add a mail address, a webhook, a chat or a pager.",
    "notices/routes.html",
)


@requires("administer")
def page(request: HttpRequest) -> HttpResponse:
    sent = Message.objects.filter(key__startswith=sending.OUTBOX_KEY_PREFIX).defer("content")[:25]
    deliveries = OUTBOX.table(sent, empty="No alarm has been announced yet.")
    recipients = Route.objects.select_related("escalate_to").order_by("name", "pk")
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
        fields = [
            "id",
            "name",
            "transport",
            "address",
            "secret",
            "group",
            "severity",
            "triggers",
            "escalate_to",
            "escalate_after_minutes",
            "only_escalations",
        ]


class DeliverySerializer(Serializer):
    class Meta:
        model = Message
        exclude = ["key", "content"]


class RouteApi(EditorApi):
    """The mail addresses, webhooks and services that alarms are announced to."""

    queryset = Route.objects.all()
    serializer_class = RouteSerializer
    editor = ROUTE
    read_action = write_action = "administer"

    @extend_schema(request=None, responses=DeliverySerializer)
    @action(detail=True, methods=["post"])
    def test(self, request: Request, pk: str) -> Response:
        return Response(DeliverySerializer(sending.send_test(self.get_object())).data)


class DeliveryApi(mixins.ListModelMixin, viewsets.GenericViewSet[Message]):
    """The outbox: every message, and how its delivery went."""

    queryset = Message.objects.defer("content")
    serializer_class = DeliverySerializer
    filterset_class = MessageFilters
    read_action = "administer"
