"""What people do about problems. The pages and the API both call these.

Each takes the ids of one or more problems, passes over those to which it does not apply, and
returns the others. If it applies to none, it refuses and changes nothing.
"""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime

from django.db import transaction

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.locks import Lock, acquire_locks
from dashboard.models import LONGEST_NOTE, Problem, ProblemEvent, ProblemRecord
from dashboard.problems import listing, order_matching, tracking
from dashboard.problems.listing import Row
from dashboard.problems.records import ALARM_KINDS, Kind, Lack, Record
from maintenance import notifications, order_origins
from maintenance.models import Priority, WorkOrder
from maintenance.order_origins import Origin
from monitoring.alarms import operator_actions
from monitoring.interruptions import log
from monitoring.models import Alarm, Cause, Defect, Incident, Interruption, Severity
from quality import findings
from quality.models import Finding
from stations.models import Station
from waveforms import gap_causes, long_gap_alarms, spans, unexplained_gaps

MOST_AT_ONCE = 200
_DECISION_LOCKS = (Lock.STATUS, Lock.DETECTIONS, Lock.DEFECTS)
# What an order is filed from, the best first, with the name that orders give each.
_ORIGINS: dict[str, str] = {
    Kind.SILENCE: "alarm",
    Kind.LATE_DATA: "alarm",
    Kind.DEFECT: "defect",
    Kind.ALARM: "alarm",
    Kind.INTERRUPTION: "interruption",
    Kind.GAP: "alarm",
}

# Does its work on one problem, and returns what it did in words, or "" if it did not apply.
Deed = Callable[[Row], str]


def acknowledge(ids: Collection[int], actor: Actor) -> list[Problem]:
    """Say that someone has seen these problems, which stops the escalation of their alarms."""

    def deed(row: Row) -> str:
        if not row.is_unseen:
            return ""
        _acknowledge(row, actor)
        return "acknowledged it"

    return _carry_out(ids, actor, deed, "It is already acknowledged, or closed.", [Lock.STATUS])


def own(ids: Collection[int], actor: Actor, owner: str | None = None) -> list[Problem]:
    """Give these problems to a user, by default the actor. An empty name leaves them to no one."""
    name = actor.name if owner is None else owner
    if name not in ("", actor.name):
        check_owner(name, "owner")

    def deed(row: Row) -> str:
        row.problem.owner = name
        return "took it" if name == actor.name else f"gave it to {name or 'no one'}"

    return _carry_out(ids, actor, deed)


def check_owner(name: str, field: str) -> None:
    if not notifications.assignable().filter(username=name).exists():
        raise FieldRefusal(field, f"{quoted(name)} is no user who may own a problem")


def add_note(ids: Collection[int], actor: Actor, note: str = "") -> list[Problem]:
    if not note.strip():
        raise FieldRefusal("note", "Write the note first.")
    return _carry_out(ids, actor, lambda _: "added a note", note=note)


def explain(ids: Collection[int], actor: Actor, cause: str = "", note: str = "") -> list[Problem]:
    """Log the cause of these outages. Without a `cause`, each gets its own likely one."""
    if cause and cause not in Cause.values:
        raise FieldRefusal("cause", f"{quoted(cause)} is not one of: {', '.join(Cause.values)}")

    def deed(row: Row) -> str:
        chosen = cause or (row.likely.cause if row.likely else "")
        if not (row.may_be_explained and chosen):
            return ""
        evidence = row.likely.evidence if row.likely and row.likely.cause == chosen else ""
        if not _log_cause(row, chosen, f"{note.strip()} {evidence}".strip(), actor):
            return ""
        _acknowledge(row, actor)
        return f"logged its cause as {chosen}"

    nothing = "There is no missing data that still lacks a cause."
    if not cause:
        nothing = "There is no likely cause to accept for missing data. Choose a cause."
    return _carry_out(ids, actor, deed, nothing, [Lock.STATUS, Lock.INTERRUPTIONS], note)


def confirm(ids: Collection[int], actor: Actor, note: str = "", sensor: str = "") -> list[Problem]:
    """Make defects of these problems' unconfirmed findings.

    Where sensors disagree, `sensor` names the one at fault. The others' findings are dismissed.
    """
    reason = note.strip() or f"Confirmed by {actor.name}."

    def deed(row: Row) -> str:
        in_doubt = row.sensors_in_doubt
        if in_doubt and sensor not in in_doubt:
            return ""
        for record, finding in _unconfirmed(row):
            if not in_doubt or record.sensor == sensor:
                findings.confirm(finding, reason[:500], actor)
            elif record.is_comparison:
                findings.dismiss(finding, f"The sensor {sensor} is the one at fault.", actor)
        return _decided(row, actor, "confirmed")

    nothing = "There is no unconfirmed finding, or sensors disagree and none of them is named."
    return _carry_out(ids, actor, deed, nothing, _DECISION_LOCKS, note)


def dismiss(ids: Collection[int], actor: Actor, note: str = "") -> list[Problem]:
    """Dismiss these problems' unconfirmed findings. The note is the reason."""
    if not note.strip():
        raise FieldRefusal("note", "Say in the note why the finding is not real.")

    def deed(row: Row) -> str:
        for _, finding in _unconfirmed(row):
            findings.dismiss(finding, note[:500], actor)
        return _decided(row, actor, "dismissed")

    return _carry_out(ids, actor, deed, "There is no unconfirmed finding.", _DECISION_LOCKS, note)


def file_order(ids: Collection[int], actor: Actor, work_order: str | None = None) -> list[Problem]:
    """File a work order for each problem that has none open. That acknowledges it.

    With `work_order`, that open order is used instead. An empty one parts a problem from its order.
    """
    if work_order is not None:
        return _use_order(ids, actor, work_order) if work_order else _release_order(ids, actor)

    def deed(row: Row) -> str:
        if row.has_order_open:
            return ""
        return _take_up(row, _order_for(row, actor), actor)

    locks = [Lock.WORK_ORDERS, Lock.STATUS]
    return _carry_out(ids, actor, deed, "It already has an open work order.", locks)


def _use_order(ids: Collection[int], actor: Actor, number: str) -> list[Problem]:
    def deed(row: Row) -> str:
        order = WorkOrder.objects.filter(number=number).first()
        if order is None or order.finished:
            raise FieldRefusal("work_order", f"There is no open work order {quoted(number)}.")
        if row.has_order_open:
            return ""
        _take_up(row, order, actor)
        return f"said that {order} is for it"

    locks = [Lock.WORK_ORDERS, Lock.STATUS]
    return _carry_out(ids, actor, deed, "It already has an open work order.", locks)


def _release_order(ids: Collection[int], actor: Actor) -> list[Problem]:
    def deed(row: Row) -> str:
        if not order_matching.may_be_released(row):
            return ""
        order, row.problem.order = row.problem.order, None
        return f"said that {order} is not for it"

    return _carry_out(ids, actor, deed, "It has no open order that was filed by hand.")


def note_order_created(order: WorkOrder, actor: Actor) -> None:
    """Give an order that was filed by hand to the only problem that it can be for.

    That acknowledges nothing, since whoever filed it may not have seen the alarm.
    """

    def deed(row: Row) -> str:
        row.problem.order = order
        row.problem.owner = row.problem.owner or order.assignee or actor.name
        return f"filed {order} for {order.channel or order.station}"

    if not order_matching.may_be_for_a_fault(order):
        return
    acquire_locks([Lock.PROBLEMS])
    tracking.refresh()
    if problem := order_matching.only_problem_for(order):
        _carry_out([problem.pk], actor, deed)


def note_order_filed(order: WorkOrder, origin: Origin, actor: Actor) -> None:
    """Give a problem the order that was filed on the page of one of its records."""

    def deed(row: Row) -> str:
        if row.order == order and row.problem.owner and not row.is_unseen:
            return "asked for its work order, which was open already"
        return _take_up(row, order, actor)

    # The origin's problem must not change between finding it and acting on it.
    acquire_locks([Lock.STATUS, Lock.PROBLEMS])
    tracking.refresh()
    if problem := problem_of(origin._meta.model_name or "", origin.pk):
        _carry_out([problem.pk], actor, deed)


def problem_of(table: str, pk: int) -> Problem | None:
    """Return the problem of an alarm, incident, interruption, defect or finding, if it has one."""
    kinds = (*ALARM_KINDS, Kind.GAP) if table == "alarm" else (table,)
    records = ProblemRecord.objects.filter(kind__in=kinds, number=pk).select_related("problem")
    record = records.order_by("gone", "-start").first()
    return record.problem if record else None


@transaction.atomic
def _carry_out(
    ids: Collection[int],
    actor: Actor,
    deed: Deed,
    nothing_to_do: str = "",
    locks: Iterable[Lock] = (),
    note: str = "",
) -> list[Problem]:
    if len(note) > LONGEST_NOTE:
        raise FieldRefusal("note", f"A note holds up to {LONGEST_NOTE:,} characters.")
    acquire_locks([*locks, Lock.PROBLEMS])
    tracking.refresh()
    done = []
    for row in listing.rows(_chosen(ids)):
        with history.edit_by_hand(actor) as entries:
            words = deed(row)
        if words:
            row.problem.save()
            changes = list(entries.values_list("pk", flat=True))
            ProblemEvent.objects.create(
                problem=row.problem,
                time=times.now(),
                actor=actor.name,
                deed=words,
                note=note.strip(),
                changes=changes,
            )
            done.append(row.problem.pk)
    if not done:
        raise Refusal(nothing_to_do)
    tracking.refresh()
    return _chosen(done)


def _chosen(ids: Collection[int]) -> list[Problem]:
    """Return the problems with these ids, or those that they have become part of."""
    if not 0 < len(ids) <= MOST_AT_ONCE:
        raise FieldRefusal("ids", f"Choose from 1 to {MOST_AT_ONCE} problems.")
    found = dict(Problem.objects.filter(pk__in=ids).values_list("pk", "merged_into"))
    if missing := set(ids) - found.keys():
        raise FieldRefusal("ids", f"There is no problem {min(missing)}.")
    return list(listing.problems().filter(pk__in={whole or pk for pk, whole in found.items()}))


def _numbers(records: Iterable[Record], *kinds: str) -> list[int]:
    return [record.number for record in records if record.kind in kinds and not record.gone]


def _acknowledge(row: Row, actor: Actor) -> None:
    waiting = {"closed": None, "acknowledged": None}
    for incident in Incident.objects.filter(pk__in=_numbers(row.records, Kind.INCIDENT), **waiting):
        operator_actions.acknowledge_incident(incident, actor)
    alarm_ids = _numbers(row.records, *ALARM_KINDS, Kind.GAP)
    for alarm in Alarm.objects.filter(pk__in=alarm_ids, **waiting):
        operator_actions.acknowledge(alarm, actor)
    if row.is_unseen:
        row.problem.acknowledged, row.problem.acknowledged_by = times.now(), actor.name


def _log_cause(row: Row, cause: str, note: str, actor: Actor) -> bool:
    """Give the cause to an outage's entries and gaps that lack one. Return whether it had any."""
    lacking = [record for record in row.records if record.lacks == Lack.CAUSE]
    entries = Interruption.objects.filter(
        pk__in=_numbers(lacking or row.records, Kind.INTERRUPTION), cause=Cause.UNKNOWN
    )
    amended = list(entries.select_related("station", "channel"))
    for entry in amended:
        entry.cause = cause
        if note:
            # A person's own words stay. A provisional entry only says what opened it.
            earlier = "" if entry.provisional else entry.note
            entry.note = f"{earlier}\n{note}".strip()[:LONGEST_NOTE]
    log.save_all(amended, actor)
    logged = {record.station for record in row.records if record.kind == Kind.INTERRUPTION}
    in_waveforms = [record for record in lacking if record.kind == Kind.GAP] + [
        record
        for record in row.records
        if record.kind == Kind.LATE_DATA and record.end is None and record.station not in logged
    ]
    explained = [_explain_gap(record, cause, note, actor) for record in in_waveforms]
    if any(explained):
        long_gap_alarms.review(Station.objects.filter(code__in=row.problem.stations))
    return bool(amended) or any(explained)


def _explain_gap(record: Record, cause: str, note: str, actor: Actor) -> bool:
    """Log what the waveforms lack of a gap or of late data, and return whether that is anything."""
    station = Station.objects.filter(code=record.station)
    end: datetime = record.end or times.now()
    pieces = unexplained_gaps.unexplained(station, spans.between(record.start, end))
    if record.kind == Kind.GAP:
        own = [p for p in pieces.get(record.station, []) if p.channel in record.channels.split()]
        start = record.start
    else:
        own = [piece for piece in pieces.get(record.station, []) if piece.ongoing]
        start = spans.moment(min(piece.start for piece in own)) if own else end
    if own:
        channels = {piece.channel for piece in own}
        gap_causes.explain(station.get(), start, end, cause, actor, channels, note)
    return bool(own)


def _unconfirmed(row: Row) -> list[tuple[Record, Finding]]:
    records = {record.number: record for record in row.records if record.lacks == Lack.DECISION}
    return [(records[finding.pk], finding) for finding in Finding.objects.filter(pk__in=records)]


def _decided(row: Row, actor: Actor, outcome: str) -> str:
    """Acknowledge a problem that had findings to decide on, and return the deed in words."""
    if not any(record.lacks == Lack.DECISION for record in row.records):
        return ""
    _acknowledge(row, actor)
    return f"{outcome} the finding"


def _take_up(row: Row, order: WorkOrder, actor: Actor) -> str:
    _acknowledge(row, actor)
    row.problem.order = order
    row.problem.owner = row.problem.owner or order.assignee or actor.name
    return f"filed {order}"


def _order_for(row: Row, actor: Actor) -> WorkOrder:
    """Return an order that is filed from the problem's chief record, or else from the problem."""
    problem = row.problem
    present = [record for record in row.records if not record.gone and record.kind in _ORIGINS]
    if present and len(problem.stations) == 1:
        chief = min(present, key=lambda r: (r.end is not None, list(_ORIGINS).index(r.kind)))
        kind = _ORIGINS[chief.kind]
        if origin := order_origins.KINDS[kind].objects.filter(pk=chief.number).first():
            title = "" if isinstance(origin, Defect) else problem.title
            return order_origins.find_or_file(kind, origin, actor, title)[0]
    order = _draft(row)
    order_origins.file_draft(order, actor)
    return order


def _draft(row: Row) -> WorkOrder:
    problem = row.problem
    lines = [problem.detail, f"It began {problem.since:%Y-%m-%d %H:%M} UTC."]
    if row.likely:
        lines.append(f"Likely cause: {row.likely}")
    order = WorkOrder(
        title=problem.title,
        system="Telemetry" if problem.link else "",
        priority=Priority.HIGH if problem.severity == Severity.CRITICAL else Priority.NORMAL,
    )
    if len(problem.stations) == 1:
        order.station = Station.objects.filter(code=problem.stations[0]).first()
        channels = {record.channels for record in row.records}
        if order.station and len(channels) == 1:
            order.channel = order.station.channels.filter(code=channels.pop()).first()
    elif problem.stations:
        lines.append(f"Stations: {', '.join(problem.stations)}")
    order.description = "\n".join(lines)[:10_000]
    return order
