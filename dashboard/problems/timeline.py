"""A problem's story: its records, what happened when, and what mended the same trouble before."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

from django.db.models import Case, Exists, OuterRef, Q, When
from django.urls import reverse

from dashboard.models import Problem, ProblemEvent
from dashboard.problems import listing
from dashboard.problems.listing import Row
from dashboard.problems.records import ALARM_KINDS, CHANNEL_KINDS, OUTAGE, Kind, Record
from maintenance.models import Repair, State, WorkOrder
from monitoring.models import Alarm
from reports.mail_text import first_few

REMEDIES_SHOWN = 5
_NAMED = 4
_ONE_ACTION = timedelta(seconds=10)
_ROUTES: dict[str, str] = {
    **dict.fromkeys(ALARM_KINDS, "alarm"),
    Kind.INTERRUPTION: "interruption",
    Kind.FINDING: "finding",
}
_NAMES: dict[str, str] = {Kind.LATE_DATA: "Late data", Kind.CHORE: "Notice"}


class Moment(NamedTuple):
    """One line of a timeline. `actor` is empty for what happened by itself."""

    time: datetime
    words: str
    actor: str = ""
    note: str = ""


class Remedy(NamedTuple):
    order: WorkOrder
    what_was_done: str


def name_of(record: Record) -> str:
    return _NAMES.get(record.kind, record.kind.capitalize())


def address_of(record: Record) -> str:
    """Return the page of a record, or "" for one that is gone."""
    if record.gone:
        return ""
    if record.kind in _ROUTES:
        return reverse(_ROUTES[record.kind], args=[record.number])
    if record.kind == Kind.INCIDENT:
        return f"{reverse('alarms')}?incident={record.number}"
    if record.kind == Kind.DEFECT:
        return reverse("channel", args=[record.channels])
    if record.kind == Kind.GAP:
        query = {"station": record.station, "from": f"{record.start:%Y-%m-%d}"}
        return f"{reverse('gaps')}?{urlencode(query)}"
    return record.url


def moments(row: Row) -> list[Moment]:
    """Return what has happened to a problem, the earliest first."""
    problem = row.problem
    events = list(listing.events_of([problem.pk]))
    found = [Moment(event.time, event.deed, event.actor, event.note) for event in events]
    found += _moments_of_records(row.records)
    found += _acknowledgement_elsewhere(problem, events)
    if order := row.order:
        found += _moments_of_order(order, is_told=any(order.number in e.deed for e in events))
    if problem.closed:
        found.append(Moment(problem.closed, "The problem closed"))
    return sorted(found, key=lambda moment: moment.time)


def _acknowledgement_elsewhere(problem: Problem, events: list[ProblemEvent]) -> list[Moment]:
    """Return the acknowledgement if it was given on an alarm's page, and so has no event."""
    time, actor = problem.acknowledged, problem.acknowledged_by
    if time is None or not actor:
        return []
    if any(event.actor == actor and abs(event.time - time) < _ONE_ACTION for event in events):
        return []
    return [Moment(time, "acknowledged it", actor)]


def _moments_of_records(records: list[Record]) -> Iterator[Moment]:
    """Yield the starts and ends of records. Those of one kind within a minute are one line."""
    together: dict[tuple[datetime, str, str], list[tuple[datetime, Record]]] = defaultdict(list)
    for record in records:
        ending = "was withdrawn" if record.gone and record.kind != Kind.GAP else "ended"
        for time, verb in ((record.start, "began"), (record.end, ending)):
            if time:
                minute = time.replace(second=0, microsecond=0)
                together[minute, name_of(record), verb].append((time, record))
    for (_, name, verb), group in together.items():
        time, first = group[0]
        places = sorted({place_of(record) for _, record in group} - {""})
        words = f"{name} {verb}" + (f" at {first_few(places, _NAMED)}" if places else "")
        says_more = verb == "began" and len(group) == 1 and first.kind != Kind.INTERRUPTION
        yield Moment(time, f"{words}. {first.text}" if says_more else words)


def place_of(record: Record) -> str:
    """Return the channel of a defect or a finding, and the station of any other record."""
    return record.channels if record.kind in CHANNEL_KINDS else record.station


def _moments_of_order(order: WorkOrder, is_told: bool) -> Iterator[Moment]:
    if not is_told:
        yield Moment(order.opened, f"{order} was opened")
    for repair in order.repairs.all():
        yield Moment(repair.done, f"worked on {order}", repair.author, repair.action)
    if order.completed:
        yield Moment(order.completed, f"{order} was completed", note=order.resolution)


def remedies(row: Row) -> list[Remedy]:
    """Return completed orders for the same trouble, those of its own stations first."""
    problem = row.problem
    alike = Problem.objects.filter(topic=problem.topic).exclude(pk=problem.pk)
    if problem.topic == OUTAGE:
        alike = alike.filter(link=problem.link)
    same_trouble = Q(pk__in=alike.values("order")) | _filed_for_the_same(row)
    has_actions = Exists(Repair.objects.filter(order=OuterRef("pk")))
    says_what_was_done = ~Q(resolution="") | has_actions | Q(station__code__in=problem.stations)
    orders = (
        WorkOrder.objects.filter(same_trouble, says_what_was_done, state=State.COMPLETED)
        .exclude(pk=problem.order_id or 0)
        .select_related("station", "channel")
        .prefetch_related("repairs")
        .order_by(Case(When(station__code__in=problem.stations, then=0), default=1), "-completed")
    )
    return [Remedy(order, _what_was_done(order)) for order in orders[:REMEDIES_SHOWN]]


def _filed_for_the_same(row: Row) -> Q:
    """Return the condition for orders of the same trouble from before there were problems."""
    problem = row.problem
    if problem.kind in CHANNEL_KINDS:
        channels = {record.channels for record in row.records}
        # An imported order names its channel, and not what was wrong with it.
        return Q(defect__quantity=problem.topic) | Q(channel__code__in=channels, defect=None)
    if problem.link:
        return Q(station__link=problem.link, system__iexact="telemetry")
    alarm_ids = [record.number for record in row.records if record.kind in ALARM_KINDS]
    same = Q(alarm__metric__in=Alarm.objects.filter(pk__in=alarm_ids).values("metric"))
    if problem.topic == OUTAGE:
        no_output = Q(failure_type=1, channel=None) | Q(interruption__isnull=False)
        same |= Q(station__code__in=problem.stations) & no_output
    return same


def _what_was_done(order: WorkOrder) -> str:
    actions = "; ".join(repair.action for repair in order.repairs.all())
    return order.resolution or actions or order.description
