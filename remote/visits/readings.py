"""Readings that a person took, by radio or on a visit."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime

from django.db import transaction

from arraycenter import times, units
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from monitoring.formats import messages, values
from monitoring.formats.messages import Message, Value
from monitoring.status import inbox, store
from monitoring.status.metric_names import Names
from remote.visits import editing
from stations.models import Station

WAYS = {"radio": "By radio", "visit": "On a visit"}
MAX_NOTE = 1000


@dataclass
class FieldReport:
    """What was learnt of a station at one time. The readings are from after any renewal."""

    station: Station
    way: str
    time: datetime | None = None
    readings: dict[str, Value] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    note: str = ""
    battery_replaced: bool = False
    storage_emptied: bool = False
    next_visit: date | None = None


def value_of(text: str, unit: str = "", *, numeric: bool = False, metric: str = "") -> Value:
    """Read a value as it was typed. If it is to be `numeric`, a slip is refused as such.

    A number that is typed with a unit is converted to `unit`, or else stays as it was typed.
    """
    ends_in_unit = re.fullmatch(rf"(?i)(.*\d) ?{re.escape(unit)}", text) if unit else None
    try:
        value, typed_unit = values.read(ends_in_unit[1] if ends_in_unit else text, metric)
    except values.NoValue as error:
        raise Refusal(f"{error}: leave the box empty if there is no reading") from None
    if numeric and isinstance(value, str) and value.isdecimal():
        return float(value)
    if numeric and not isinstance(value, float):
        raise Refusal(f"{quoted(text)} is not a number")
    if typed_unit and unit:
        return units.convert(float(value), typed_unit, unit)
    return text if typed_unit else value


@transaction.atomic
def record(call: FieldReport, actor: Actor) -> datetime:
    """Store the readings like any status, with a line in the station's log. Return their time."""
    station, time = call.station, call.time or times.now().replace(microsecond=0)
    inbox.check_sender(station.code, actor)
    if time > times.now() + inbox.CLOCK_SLACK:
        raise FieldRefusal("time", f"{times.iso(time)} is in the future")
    if call.next_visit and call.next_visit < time.date():
        raise FieldRefusal("next_visit", "this is before the readings were taken")
    message = _message(call, time)
    message.log = (_log_line(call, message, actor),)
    store.store([(station.pk, message)], actor)
    for metric, cause in message.dropped.items():
        # Unlike a datalogger, whoever typed it is there to put it right.
        if cause != messages.NULL:
            raise Refusal(f"{quoted(metric)} can't be stored: {cause}")
    editing.change(station, _changes(call, time), actor)
    return time


def _log_line(report: FieldReport, message: Message, actor: Actor) -> str:
    """Return the line for the station's log, or refuse a report that says nothing."""
    renewals = []
    if report.battery_replaced:
        renewals.append("battery replaced")
    if report.storage_emptied:
        renewals.append("storage emptied")
    note = " ".join(report.note.split())
    if not (message.readings or renewals or note or report.next_visit):
        raise Refusal("give at least one reading, or a note")
    if not note.isprintable():
        raise FieldRefusal("note", "this holds a control character")
    facts = [
        f"{metric} {_shown(value, message.units.get(metric, ''))}"
        for metric, value in message.readings.items()
    ]
    summary = "; ".join([*facts, *renewals, *filter(None, [note])]) or "nothing to report"
    return f"{WAYS[report.way]}, entered by {actor.name}: {summary}"


def _message(report: FieldReport, time: datetime) -> Message:
    if not report.readings:
        return Message(report.station.code, time, {})
    names = Names()
    spelt = {name: names.of_heading(name.strip()) for name in report.readings}
    if len(set(spelt.values())) < len(spelt):
        raise FieldRefusal("readings", "a metric is given twice")
    readings = {spelt[name]: value for name, value in report.readings.items()}
    given = {spelt[name]: unit for name, unit in report.units.items() if name in spelt and unit}
    body = {"time": times.iso(time), "readings": readings, "units": given}
    return messages.parse(body, report.station.code)


def _shown(value: Value, unit: str) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else value
    return f"{str(text).lower() if isinstance(text, bool) else text} {unit}".rstrip()


def _changes(report: FieldReport, time: datetime) -> dict[str, object]:
    """Return what the report changes in the station's plan.

    An old visit that is entered late undoes nothing. A visit on or after the planned day is the
    planned one.
    """
    station = Station.objects.get(pk=report.station.pk)
    renewed = {"battery_since": report.battery_replaced, "storage_since": report.storage_emptied}
    changes: dict[str, object] = {
        name: max(time, getattr(station, name) or time) for name, done in renewed.items() if done
    }
    was_planned_visit = (
        report.way == "visit" and station.next_visit and station.next_visit <= time.date()
    )
    if report.next_visit or was_planned_visit:
        changes["next_visit"] = report.next_visit
    return changes
