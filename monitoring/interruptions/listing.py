"""The list of interruptions, with its filters and the queries behind it."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import django_filters
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.forms import HiddenInput
from django.urls import reverse

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from monitoring.interruptions.log import is_ongoing
from monitoring.models import Cause, Interruption
from stations import filters as by
from stations.models import Epoch

TOGETHER = timedelta(minutes=15)


def interruptions() -> QuerySet[Interruption]:
    return Interruption.objects.select_related("station", "channel")


def ongoing() -> Q:
    now = times.now()
    return Q(start__lte=now) & (Q(end=None) | Q(end__gt=now))


def affecting(rows: QuerySet[Interruption], **epochs: Any) -> QuerySet[Interruption]:
    """Return the entries that reach any of these epochs, by their channel, system or station."""
    station_epochs = Epoch.objects.filter(channel__station=OuterRef("station"), **epochs)
    return rows.filter(
        Exists(station_epochs.filter(channel=OuterRef("channel")))
        | (Q(channel=None) & Exists(station_epochs.filter(system=OuterRef("system"))))
        | (Q(channel=None, system="") & Exists(station_epochs))
    )


def companions(entry: Interruption) -> QuerySet[Interruption]:
    """Return this entry, and those logged with it or silent with it behind its link."""
    alike = Q(start=entry.start, cause=entry.cause, system=entry.system)
    if entry.from_silence and entry.station.link:
        near = (entry.start - TOGETHER, entry.start + TOGETHER)
        alike |= Q(from_silence=True, station__link=entry.station.link, start__range=near)
    return interruptions().filter(alike)


def _along_with(rows: QuerySet[Interruption], _: str, key: int) -> QuerySet[Interruption]:
    entry = interruptions().filter(pk=key).first()
    return rows.filter(pk__in=companions(entry).values("pk")) if entry else rows.none()


class InterruptionFilters(filters.Filters):
    start_field, end_field = "start", "end"
    along_with = django_filters.NumberFilter(
        label="The same event as this entry",
        method=_along_with,
        widget=HiddenInput,
        min_value=0,
        max_value=2**62,
    )
    q = filters.search("note", "ticket")
    network = by.network("station__code")
    station = by.station("station__code")
    group = filters.text("station__group", "Group")
    link = filters.text("station__link", "Link")
    system = filters.text(
        "", "Affects system", method=lambda rows, _, name: affecting(rows, system__iexact=name)
    )
    channel = filters.text(
        "",
        "Affects channel",
        method=lambda rows, _, code: affecting(rows, channel__code=code.upper()),
    )
    cause = filters.choice("cause", "Cause", Cause.choices)
    state = filters.choice(
        "",
        "State",
        [("open", "Ongoing"), ("closed", "Not ongoing"), ("provisional", "To be confirmed")],
        method=lambda rows, _, state: rows.filter(
            {"open": ongoing(), "closed": ~ongoing(), "provisional": Q(provisional=True)}[state]
        ),
    )


def address(entry: Interruption) -> str:
    return reverse("interruption", args=[entry.pk])


def state(entry: Interruption) -> str:
    if entry.provisional:
        return "provisional"
    return "open" if is_ongoing(entry) else "planned" if entry.start > times.now() else "ended"


INTERRUPTIONS = Listing(
    "Interruptions",
    InterruptionFilters,
    [
        Column(
            "station", source="station.code", link="station.get_absolute_url", sort="station__code"
        ),
        Column("state", kind="state", source=state),
        Column("system", sort="system"),
        Column("channel", source="channel.code", link="channel.get_absolute_url"),
        Column("start", kind="time", sort="start", aged=True, link=address),
        Column("end", kind="time", sort="end"),
        Column("hours", "Length", "number", "h", 2),
        Column("cause", sort="cause"),
        Column("ticket", kind="code"),
        Column("note", kind="prose"),
        Column("provisional", shown=False),
    ],
    "No interruption is logged. Log one, or import your records.",
    "interruptions/list.html",
    imports="interruptions",
)

END_NOW = Column(
    "end_now",
    "Action",
    "button",
    source=lambda entry: "End now" if is_ongoing(entry) else "",
    link=lambda entry: reverse("end-interruption", args=[entry.pk]),
)


def listing_for(actor: Actor) -> Listing:
    """Return the list, with the button that ends an entry for those who may use it."""
    buttons = [END_NOW] if actor.may("operate") else []
    return replace(INTERRUPTIONS, columns=[*INTERRUPTIONS.columns, *buttons])
