"""The list of arrivals, with the filters that its page and endpoint share."""

from typing import Any

import django_filters
from django.db.models import QuerySet
from django.urls import reverse

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from remote.models import Arrival, Folder, Mailbox


def _source(model: type[Folder | Mailbox]) -> Any:
    return django_filters.ModelChoiceFilter(queryset=model.objects.all(), empty_label="Any")


class ArrivalFilters(filters.Filters):
    start_field = "time"
    q = filters.search("name", "sender", "result")
    state = filters.choice("state", "State", Arrival.State.choices)
    folder = _source(Folder)
    mailbox = _source(Mailbox)


def arrivals() -> QuerySet[Arrival]:
    rows = Arrival.objects.select_related("folder", "mailbox", "stored")
    return rows.defer("folder__sightings", "mailbox__senders", "stored__outcome")


ARRIVALS = Listing(
    "Received files",
    ArrivalFilters,
    [
        Column("time", "Taken", "time", sort="time"),
        Column("state", kind="state", sort="state"),
        Column("name", "File or subject", "prose", sort="name"),
        Column("source", "From", "prose", source=lambda a: a.sender or str(a.source)),
        Column("kind", link="stored.get_absolute_url", sort="kind"),
        Column("result", kind="prose"),
        Column("filed", source=lambda a: a.place if a.folder_id else "", shown=False),
        Column(
            "retry",
            " ",
            "button",
            source=lambda a: "Try again" if a.unstored else "",
            link=lambda a: reverse("retry-arrival", args=[a.pk]),
        ),
    ],
    "Nothing has arrived by folder or mail.",
    "remote/arrivals.html",
    key="arrivals",
)
