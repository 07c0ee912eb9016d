"""The lists of alarms, incidents, limits and windows, with their filters."""

import django_filters
from django.db.models import Case, Q, QuerySet, Value, When
from django.forms import HiddenInput
from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from monitoring import hooks
from monitoring.models import Alarm, Severity, Window
from stations import filters as by

STATES = {"open": Q(closed=None), "closed": ~Q(closed=None)}


def alarms() -> QuerySet[Alarm]:
    """Return all alarms. An open one has `in_hand`: who has it, and under which work order."""
    known = [When(closed=None, then=words) for words in hooks.alarm_in_hand.send()]
    in_hand = Case(*known, default=Value(""))
    return Alarm.objects.select_related("station", "incident").annotate(in_hand=in_hand)


class AlarmFilters(filters.Filters):
    start_field, end_field = "opened", "closed"
    state = filters.by_condition(
        "State", STATES | {"unacknowledged": Q(closed=None, acknowledged=None)}
    )
    severity = filters.choice("severity", "Severity", Severity.choices)
    station = by.station("station__code")
    metric = filters.text("metric", "Metric")
    incident = django_filters.NumberFilter("incident_id", widget=HiddenInput, max_value=2**62)
    channel = django_filters.CharFilter("channel", "iexact", widget=HiddenInput, max_length=40)


class IncidentFilters(filters.Filters):
    start_field, end_field = "opened", "closed"
    state = filters.by_condition("State", STATES)


class LimitFilters(filters.Filters):
    q = filters.search("station", "metric")


class WindowFilters(filters.Filters):
    start_field, end_field = "start", "end"
    q = filters.search("station", "group", "reason")


def _reason(alarm: Alarm) -> str:
    return f"{alarm.reason} ({alarm.incident.subject})" if alarm.incident else alarm.reason


def _window_state(window: Window) -> str:
    if window.end <= times.now():
        return "ended"
    return "planned" if window.start > times.now() else "in progress"


ALARMS = Listing(
    "Alarms",
    AlarmFilters,
    [
        Column(
            "station", source="station.code", link="station.get_absolute_url", sort="station__code"
        ),
        Column(
            "severity",
            "State",
            "state",
            source=lambda a: "closed" if a.closed else a.severity,
            sort="severity",
        ),
        Column("metric", shown=False),
        Column("worst", shown=False),
        Column("reason", kind="prose", source=_reason, link="get_absolute_url"),
        Column("opened", kind="time", sort="opened", aged=True),
        Column("closed", kind="time", sort="closed"),
        Column("acknowledged_by"),
        Column("channel", shown=False),
        Column("in_hand", source=lambda alarm: getattr(alarm, "in_hand", "")),
        Column(
            "acknowledge",
            "Action",
            "button",
            source=lambda a: "" if a.acknowledged or a.closed else "Acknowledge",
            link=lambda a: reverse("acknowledge-alarm", args=[a.pk]),
        ),
    ],
    "There has been no alarm. They come from limits, from stations that miss their heartbeat, and "
    "from waveforms that stop.",
    "alarms/list.html",
)

LIMITS = Listing(
    "Limits",
    LimitFilters,
    [
        Column("metric", sort="metric", link=lambda limit: reverse("limit", args=[limit.pk])),
        Column("station", "Stations", source=lambda limit: limit.station or "*", sort="station"),
        Column("severity", kind="state", sort="severity"),
        Column("low", kind="number"),
        Column("high", kind="number"),
        Column("hysteresis", kind="number"),
        Column("samples", "In a row", "count"),
        Column("unit"),
    ],
    "There are no limits yet, so no reading is an alarm. Add one, or begin with a preset.",
    "alarms/limits.html",
    imports="limits",
)

WINDOWS = Listing(
    "Maintenance windows",
    WindowFilters,
    [
        Column("reason", kind="prose", link=lambda window: reverse("window", args=[window.pk])),
        Column("state", kind="state", source=_window_state),
        Column("station", "Stations", source=lambda window: window.station or "*"),
        Column("group"),
        Column("metric"),
        Column("start", kind="time", sort="start"),
        Column("end", kind="time", sort="end", aged=True),
    ],
    "There is no window. Add one before planned work, so that its alarms wake nobody.",
    "alarms/windows.html",
)
