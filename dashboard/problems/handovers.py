"""What happened during a shift, and handing it over."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from arraycenter import database, times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Change
from dashboard.models import LONGEST_NOTE, Handover, Problem, ProblemEvent
from dashboard.problems import actions, listing, tracking
from dashboard.problems.listing import Row

SHIFT = timedelta(hours=12)
# Each part of the summary lists this many, and counts the rest.
LISTED = 200
# What people do on other pages that the next operator should know of, by model.
_ELSEWHERE = {
    "monitoring.alarm": "the alarm",
    "monitoring.incident": "the incident",
    "monitoring.interruption": "the entry",
    "monitoring.limit": "the",
    "monitoring.window": "the maintenance window",
    "monitoring.ruling": "the ruling",
    "quality.decision": "the decision",
    "maintenance.workorder": "the order",
    "maintenance.repair": "a",
    "maintenance.comment": "a",
}
_VERBS = {"created": "added", "updated": "changed", "deleted": "removed"}


class Activity(NamedTuple):
    """Something that a person did. `problem` is None for what was done on another page."""

    time: datetime
    actor: str
    deed: str
    note: str = ""
    problem: Problem | None = None
    url: str = ""


@dataclass
class Shift:
    """What happened from `start` until now. Each list is cut to `LISTED`, and has a full count."""

    start: datetime
    opened: list[Row]
    opened_count: int
    closed: list[Row]
    closed_count: int
    # The problems that need someone now, whenever they began.
    waiting_count: int
    activity: list[Activity]
    notes: list[Activity]
    handovers: list[Handover]


def end_of_last_shift(actor: Actor) -> datetime | None:
    """Return when this person last handed over, or None if they never have."""
    latest = Handover.objects.filter(author=actor.name).first()
    return latest.time if latest else None


def shift(start: datetime) -> Shift:
    """Return what has happened since this time."""
    tracking.catch_up()
    # What is found late, such as a gap in a nightly copy, is news when it is found.
    opened = listing.problems().filter(Q(since__gte=start) | Q(closed=None, noticed__gte=start))
    closed = listing.problems().filter(closed__gte=start)
    events = ProblemEvent.objects.filter(time__gte=start).select_related("problem").reverse()
    latest = list(events[:LISTED])
    activity = [*map(_activity, latest), *_done_elsewhere(start, latest)]
    return Shift(
        start=start,
        opened=listing.rows(opened[:LISTED]),
        opened_count=opened.count(),
        closed=listing.rows(closed[:LISTED]),
        closed_count=closed.count(),
        waiting_count=listing.problems().filter(listing.NEEDS_SOMEONE).count(),
        activity=sorted(activity, key=lambda item: item.time, reverse=True)[:LISTED],
        notes=[_activity(event) for event in events.exclude(note="")[:LISTED]],
        handovers=list(Handover.objects.filter(time__gte=start)[:LISTED]),
    )


def _activity(event: ProblemEvent) -> Activity:
    problem = event.problem
    return Activity(
        event.time, event.actor, event.deed, event.note, problem, problem.get_absolute_url()
    )


def _done_elsewhere(start: datetime, events: list[ProblemEvent]) -> list[Activity]:
    """Return people's edits by hand, but not those that these events already tell of."""
    changes = Change.objects.filter(time__gte=start, model__in=_ELSEWHERE, source=None, undoes=None)
    told = {pk for event in events for pk in event.changes}
    deeds = {event.deed for event in events}
    by_people = changes.exclude(actor=SERVICE.name)[: LISTED + len(told)]
    return [
        Activity(change.time, change.actor, _deed(change), url=_address(change))
        for change in by_people
        if change.pk not in told
        # An order that is filed on a record's own page is stored before its event begins.
        if change.action != Change.Action.CREATED or f"filed {change.label}" not in deeds
    ]


def _deed(change: Change) -> str:
    subject = f"{_ELSEWHERE[change.model]} {change.label}"
    if change.action == Change.Action.UPDATED and change.after.get("acknowledged"):
        return f"acknowledged {subject}"
    if change.action == Change.Action.UPDATED and change.after.get("state"):
        return f"marked {subject} as {change.after['state'].replace('_', ' ')}"
    return f"{_VERBS[change.action]} {subject}"


def _address(change: Change) -> str:
    if order_id := change.after.get("order"):
        return reverse("work-order", args=[order_id])
    is_order = change.model == "maintenance.workorder" and change.action != Change.Action.DELETED
    return reverse("work-order", args=[change.key]) if is_order else ""


@transaction.atomic
def hand_over(actor: Actor, note: str = "", to: str = "") -> Handover:
    """End the actor's shift. Whoever it goes `to` takes over the actor's problems."""
    if len(note) > LONGEST_NOTE:
        raise FieldRefusal("note", f"A note holds up to {LONGEST_NOTE:,} characters.")
    acquire_lock(Lock.PROBLEMS)
    if to:
        actions.check_owner(to, "to")
        tracking.refresh()
        owned = listing.problems().filter(listing.NEEDS_SOMEONE, owner=actor.name)
        for ids in database.chunks(list(owned.values_list("pk", flat=True)), actions.MOST_AT_ONCE):
            actions.own(ids, actor, to)
    return Handover.objects.create(time=times.now(), author=actor.name, to=to, note=note.strip())
