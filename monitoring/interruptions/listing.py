from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from arraycenter import times
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from monitoring.models import Cause, Interruption
from stations import filters as by
from stations.models import Epoch


def interruptions() -> QuerySet[Interruption]:
    return Interruption.objects.select_related("station", "channel")


def ongoing() -> Q:
    now = times.now()
    return Q(start__lte=now) & (Q(end=None) | Q(end__gt=now))


def affecting(rows: QuerySet[Interruption], **epochs: Any) -> QuerySet[Interruption]:
    """The entries that reach any of these epochs: by their channel, system or station."""
    own = Epoch.objects.filter(channel__station=OuterRef("station"), **epochs)
    return rows.filter(
        Exists(own.filter(channel=OuterRef("channel")))
        | (Q(channel=None) & Exists(own.filter(system=OuterRef("system"))))
        | (Q(channel=None, system="") & Exists(own))
    )


class InterruptionFilters(filters.Filters):
    start_field, end_field = "start", "end"
    q = filters.search("note", "ticket")
    station = by.station("station__code")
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
        [("open", "Ongoing"), ("closed", "Not ongoing")],
        method=lambda rows, _, state: rows.filter(ongoing() if state == "open" else ~ongoing()),
    )


INTERRUPTIONS = Listing(
    "Interruptions",
    InterruptionFilters,
    [
        Column(
            "station", source="station.code", link="station.get_absolute_url", sort="station__code"
        ),
        Column("system", sort="system"),
        Column("channel", source="channel.code", link="channel.get_absolute_url"),
        Column("start", kind="time", sort="start", aged=True),
        Column("end", kind="time", sort="end"),
        Column("hours", "Length", "number", "h", 2),
        Column("cause", sort="cause"),
        Column("ticket"),
        Column("note", kind="prose"),
    ],
    "No interruption is logged. Import a log to add some.",
)
