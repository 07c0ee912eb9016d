"""Taking in work orders."""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from arraycenter import glossary
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Notation, Number, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS, Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import upsert
from maintenance import file_columns, orders
from maintenance.equipment.identity import fold
from maintenance.models import FailureType, Priority, Repair, State, Unit, WorkOrder
from maintenance.undo import WorkOrderUndoing
from stations import code_columns
from stations import columns as naming

_IMPORTED = "imported"
# What people who have never heard of the five types write for them.
_PLAIN_WORDS = {
    FailureType.SYSTEM: ("no output", "no data", "dead", "outage"),
    FailureType.LIMITED: ("out of tolerance", "outside tolerance", "degraded", "bad data"),
    FailureType.TEMPORARY: ("transient", "passing"),
}
_FAILURE_TYPES = {
    columns.slug(name): kind.value
    for kind in FailureType
    for name in (
        str(kind.value),
        f"type {kind.value}",
        kind.name,
        str(kind.label),
        *_PLAIN_WORDS.get(kind, ()),
    )
}
_FAILURE_TYPES_IN_WORDS = ", ".join(
    f"{number} ({words})" for number, words in glossary.FAILURE_TYPES.items()
)


def _failure_type(cell: str, notation: Notation) -> int:
    number = columns.read_number(cell, notation)
    name = f"{number:g}" if number in FailureType.values else columns.slug(cell)
    if name not in _FAILURE_TYPES or (number is not None and number < 0):
        raise Refusal(
            f"{quoted(cell)} is not one of: {_FAILURE_TYPES_IN_WORDS}. "
            "Leave it empty where nothing failed"
        )
    return _FAILURE_TYPES[name]


def load(batch: Batch) -> None:
    """Store the work orders of a file, with their hours of work."""
    places, spellings = code_columns.Places(named=True), orders.spellings()
    stored = {order.number: order for order in WorkOrder.objects.select_related("channel")}
    units = _units_by_serial(batch.rows)
    numbering = _Numbering(stored, batch.rows)
    entries = []
    for row in batch.rows:
        with batch.at(row.line):
            values = _given_fields(row, batch, spellings) | _place(row, batch, places)
            values |= {"number": row["number"]} if row["number"] else numbering.recognise(values)
            stored_order = stored.get(values["number"], WorkOrder())
            completed = values.get("completed", stored_order.completed)
            values["state"] = row["state"] or orders.state_for(stored_order.state, completed)
            if row["serial"]:
                values |= _unit(row, units[fold(row["serial"])], stored_order, batch)
            entries.append((row.line, values))
    upsert(batch, WorkOrder, ["number"], entries, stored.values(), orders.verify)
    _log_labour(batch, {line: values["number"] for line, values in entries})
    if batch.options.dry_run:
        _warn_if_untyped(batch, [values for _, values in entries], stored)
    _warn_of_odd_rows(batch, places)


def _warn_of_odd_rows(batch: Batch, places: code_columns.Places) -> None:
    unplaced = [
        row.line
        for row in batch.rows
        if row["location"] and not (row["channel"] and places.location(row))
    ]
    file_columns.warn_of(
        batch, unplaced, "locations that are not part of a channel's code are left out"
    )
    in_future = [
        row.line for row in batch.rows if orders.is_in_future(row["completed"] or row["opened"])
    ]
    file_columns.warn_of(batch, in_future, "orders are opened or completed in the future")


def _given_fields(row: Row, batch: Batch, spellings: dict[str, Spellings]) -> dict[str, Any]:
    """Return the fields that the file has a column for. The others keep their values."""
    named = row.given(*orders.NAMED_FIELDS, empty="")
    return (
        row.given("opened", "completed", "title", "failure_type")
        | row.given("description", "resolution", "assignee", empty="")
        | row.given("priority", empty=Priority.NORMAL.value)
        | {name: file_columns.day(time, batch) for name, time in row.given("due").items()}
        | {name: spellings[name](value) for name, value in named.items()}
    )


def _place(row: Row, batch: Batch, places: code_columns.Places) -> dict[str, Any]:
    # A channel that names its own station needs none from the import's options.
    default = "" if (row["channel"] or "").count(".") > 1 else batch.options.station
    station, channel = places.place(row, row["station"] or default)
    values: dict[str, Any] = {}
    if station or "station" in row.values:
        values["station"] = station
    if "channel" in row.values:
        values["channel"] = channel
    return values


def _warn_if_untyped(
    batch: Batch, rows: list[dict[str, Any]], stored: dict[str, WorkOrder]
) -> None:
    types = {number: order.failure_type for number, order in stored.items()}
    if rows and not any(row.get("failure_type", types.get(row["number"])) for row in rows):
        count = f"{len(rows):,} orders have" if rows[1:] else "1 order has"
        batch.warn(
            f"{count} no failure type, and so won't count as failures in the reliability report: "
            "for a repair, give failure_type (1 to 5) in the file, or on the order's page"
        )


def _log_labour(batch: Batch, numbers: dict[int, str]) -> None:
    """Store each row's hours as its order's one repair action, unless people logged their own."""
    refused_lines = {problem.line for problem in batch.table.problems}
    rows = [
        row for row in batch.rows if row["labour"] is not None and row.line not in refused_lines
    ]
    if not rows:
        return
    by_number = {order.number: order for order in WorkOrder.objects.prefetch_related("repairs")}
    entries, skipped_lines = [], []
    for row in rows:
        order = by_number[numbers[row.line]]
        logged = order.repairs.all()
        if math.isclose(row["labour"], sum(repair.hours or 0 for repair in logged), abs_tol=0.005):
            continue
        if any(repair.fingerprint != _IMPORTED for repair in logged):
            skipped_lines.append(row.line)
            continue
        entries.append((row.line, _repair_values(order, row["labour"], batch.actor.name)))
    stored = Repair.objects.filter(fingerprint=_IMPORTED)
    upsert(batch, Repair, ["order", "fingerprint"], entries, stored)
    file_columns.warn_of(
        batch, skipped_lines, "hours are left out where an order has repair actions of its own"
    )


def _repair_values(order: WorkOrder, hours: float, importer: str) -> dict[str, Any]:
    return {
        "order": order,
        "fingerprint": _IMPORTED,
        "action": " ".join((order.resolution or order.title).split())[:500],
        "hours": hours,
        "done": order.completed or order.opened,
        "author": order.assignee or importer,
    }


def _units_by_serial(rows: Sequence[Row]) -> dict[str, list[Unit]]:
    units: dict[str, list[Unit]] = defaultdict(list)
    for unit in Unit.objects.all() if any(row["serial"] for row in rows) else []:
        units[fold(unit.serial)].append(unit)
    return units


def _unit(row: Row, units: list[Unit], stored_order: WorkOrder, batch: Batch) -> dict[str, Unit]:
    """Return the row's unit as a field. If no one unit fits, warn and return no field."""
    model = fold(row["model"] or "")
    fitting = [unit for unit in units if model in ("", fold(unit.model), fold(unit.product))]
    if len(fitting) == 1:
        return {"unit": fitting[0]}
    if stored_order.unit_id not in [unit.pk for unit in fitting]:
        cause = "several units have" if fitting else "no unit on record has"
        batch.warn(f"line {row.line} is tied to no unit: {cause} that model and serial number")
    return {}


class _Numbering:
    """Numbers the rows that have no number, so that the same row gets the same one every time."""

    def __init__(self, stored: dict[str, WorkOrder], rows: Sequence[Row]) -> None:
        self.known = {order.fingerprint: number for number, order in stored.items()}
        taken = {row["number"] for row in rows}
        self.fresh = (number for number in orders.new_numbers() if number not in taken)
        self.occurrences: Counter[str] = Counter()

    def recognise(self, values: dict[str, Any]) -> dict[str, str]:
        identity = "|".join(
            str(values.get(name) or "") for name in ("opened", "station", "channel", "title")
        )
        self.occurrences[identity] += 1
        fingerprint = hashlib.sha256(
            f"{identity}|{self.occurrences[identity]}".encode()
        ).hexdigest()
        return {
            "number": self.known.get(fingerprint) or next(self.fresh),
            "fingerprint": fingerprint,
        }


WORK_ORDERS = Kind(
    "work-orders",
    "Repairs and upkeep. Those with a failure type give the MTBF.",
    (
        Column(
            "number",
            text(40),
            "Your own number. Without one, the order is given one.",
            aliases=("work order", "wo", "no", "order number"),
        ),
        Column(
            "opened",
            columns.time,
            "When it was opened.",
            required=True,
            aliases=("date opened", "created", "initiated"),
            guesses=("reported", "date reported", "reported on", "opened on", "raised", "date"),
        ),
        Column(
            "completed",
            columns.end_time,
            "When it was completed. Empty while it is open.",
            aliases=("date completed", "closed"),
            guesses=(
                "completed on",
                "closed on",
                "date closed",
                "fixed on",
                "date fixed",
                "repaired on",
                "date repaired",
                "resolved on",
                "date resolved",
            ),
            after="opened",
        ),
        code_columns.NETWORK,
        naming.station(),
        code_columns.location_column("Where the channel is written without it.", 200),
        naming.channel(),
        file_columns.CATEGORY,
        file_columns.SYSTEM,
        Column("equipment", text(100), "The kind of equipment, such as Seismometer."),
        Column(
            "failure_type",
            _failure_type,
            f"One of {_FAILURE_TYPES_IN_WORDS}. Empty if nothing failed.",
        ),
        Column(
            "title",
            text(200),
            "What is wrong, in a line.",
            required=True,
            aliases=("summary", "subject"),
            guesses=("problem", "fault", "issue", "symptom", "what was wrong", "task"),
        ),
        file_columns.DESCRIPTION,
        Column(
            "state",
            columns.choice(
                State.values, {"closed": "completed", "done": "completed", "canceled": "cancelled"}
            ),
            f"One of {', '.join(State.values)}. By default, from the time of completion.",
            aliases=("status",),
        ),
        Column(
            "resolution",
            text(10_000, lines=True),
            "What was done.",
            guesses=(
                "what was done",
                "work done",
                "action taken",
                "solution",
                "action",
                "fix",
                "repair",
            ),
        ),
        Column(
            "labour",
            Number(0, 1000),
            "Hours of work. They are logged as a repair action.",
            aliases=("labor",),
            guesses=("labour hours", "labor hours", "man hours", "hours worked", "hours"),
            units=("h", "hr", "hrs", "hours"),
        ),
        file_columns.PRIORITY,
        replace(
            file_columns.ASSIGNEE, guesses=("technician", "tech", "engineer", "done by", "fixed by")
        ),
        Column("due", columns.end_time, "The date by which it should be done."),
        Column("serial", text(100), "Of the unit it is about.", aliases=("serial number",)),
        Column("model", text(200), "Of that unit, where serial numbers alone are ambiguous."),
    ),
    load,
    undoing=WorkOrderUndoing(),
    max_rows=MAX_HELD_ROWS,
)
