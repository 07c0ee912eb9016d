"""Taking in tolerances and calibration results."""

from collections import Counter
from typing import Any

from arraycenter import database, times
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Habits, Number, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import upsert
from calibrations import units
from calibrations.judging import Judge
from calibrations.models import ADJUSTABLE, QUANTITIES, Result, Tolerance
from monitoring.defects import ledger
from stations import columns as naming
from stations.directory import Directory
from stations.models import Channel


def _unit(cell: str, habits: Habits) -> str:
    return units.normalise(text(20)(cell, habits))


def _verify_tolerance(tolerance: Tolerance) -> None:
    low, high = tolerance.low, tolerance.high
    if low is not None and high is not None and low > high:
        raise FieldRefusal("high", f"{high:g} is below the low limit, {low:g}")
    if tolerance.quantity == "sensitivity" and not tolerance.unit:
        raise FieldRefusal("unit", "a sensitivity needs its unit, such as mV/nm")


def load_tolerances(batch: Batch) -> None:
    spell = Spellings(database.distinct(Tolerance, "profile"))
    entries = [
        (
            row.line,
            row.given("quantity", "nominal", "low", "high", "period_s")
            | row.given("unit", empty="")
            | {"profile": spell(row["profile"])},
        )
        for row in batch.rows
    ]
    key = ["profile", "quantity"]
    upsert(batch, Tolerance, key, entries, Tolerance.objects.all(), _verify_tolerance)
    if batch.updated:
        batch.warn("a changed tolerance applies to results from now on; past judgements stand")


def load_results(batch: Batch) -> None:
    directory, judge, now = Directory(), Judge(), times.now()
    entries = []
    for row in batch.rows:
        with batch.at(row.line):
            shared = {"channel": _channel(row, directory, batch), "time": row["time"]}
            results = [
                shared | row.given("program", empty="") | m for m in _measurements(row, batch)
            ]
            for values in results:
                judge.judge(Result(**values))  # A row goes in whole, so try all of it first.
            entries += [(row.line, values) for values in results]
            if row["time"] > now:
                batch.warn(f"line {row.line} is dated in the future")
    if not entries:
        return
    moments = [values["time"] for _, values in entries]
    stored = list(Result.objects.filter(time__range=(min(moments), max(moments))))
    measured = {result.pk: (result.measured, result.measured_unit) for result in stored}

    def judge_if_changed(result: Result) -> None:
        if measured.get(result.pk) != (result.measured, result.measured_unit):
            judge.judge(result)

    changed = upsert(
        batch, Result, ["channel", "time", "quantity"], entries, stored, judge_if_changed
    )
    ledger.rebuild(result.channel_id for result in changed)
    for (profile, quantity), count in Counter(
        (r.profile, r.quantity) for r in changed if r.within is None
    ).items():
        batch.warn(
            f"the profile {profile} has no {quantity} tolerance; results waiting for one: {count:,}"
        )


def _channel(row: Row, directory: Directory, batch: Batch) -> Channel:
    named = row["channel"]
    if "location" in row.values and "." not in named:
        named = f"{row['location'] or ''}.{named}"
    station = row["station"] or (batch.options.station if named.count(".") < 2 else "")
    return directory.channel(named, directory.station(station) if station else None)


def _measurements(row: Row, batch: Batch) -> list[dict[str, Any]]:
    found = {q: (row[q], _unit_of(q, batch)) for q in QUANTITIES if row[q] is not None}
    if "sensitivity" in found:
        headed = found["sensitivity"][1]
        if not (headed or row["unit"]):
            raise FieldRefusal("unit", "a sensitivity needs its unit, such as mV/nm")
        if headed and row["unit"] and headed != row["unit"]:
            raise FieldRefusal("unit", f"the heading says {headed}, and this row {row['unit']}")
        found["sensitivity"] = row["sensitivity"], headed or row["unit"]
    elif any(row[name] is not None for name in ("output_v", "input_nm", "input_um")):
        found["sensitivity"] = _from_output(row)
    if not found:
        raise Refusal(f"the row holds no result: give one of {', '.join(QUANTITIES)}, or output_v")
    return [
        {"quantity": quantity, "measured": value, "measured_unit": unit}
        | (
            {"adjusted": bool(row["adjusted"])}
            if quantity in ADJUSTABLE and "adjusted" in row.values
            else {}
        )
        for quantity, (value, unit) in found.items()
    ]


def _unit_of(quantity: str, batch: Batch) -> str:
    try:
        return _unit(batch.table.units.get(quantity, ""), Habits())
    except Refusal as error:
        raise FieldRefusal(quantity, f"in the heading, {error}") from None


def _from_output(row: Row) -> tuple[float, str]:
    inputs = [unit for unit in ("nm", "um") if row[f"input_{unit}"] is not None]
    if row["output_v"] is None or len(inputs) != 1:
        raise FieldRefusal("output_v", "give output_v with either input_nm or input_um")
    return units.tidy(1000 * row["output_v"] / row[f"input_{inputs[0]}"]), f"mV/{inputs[0]}"


TOLERANCES = Kind(
    "tolerances",
    "The limits that calibration results are judged by.",
    (
        Column(
            "profile",
            text(40),
            "As in the inventory; for channels without one, their system.",
            required=True,
        ),
        Column(
            "quantity",
            columns.choice(list(QUANTITIES)),
            f"One of {', '.join(QUANTITIES)}.",
            required=True,
        ),
        Column("nominal", Number(), "The value aimed at."),
        Column(
            "low",
            Number(),
            "The lowest value within tolerance.",
            aliases=("min", "minimum", "lower"),
        ),
        Column(
            "high",
            Number(),
            "The highest value within tolerance.",
            aliases=("max", "maximum", "upper"),
        ),
        Column("unit", _unit, "Such as mV/nm. Required for a sensitivity.", aliases=("units",)),
        Column(
            "period_s",
            Number(0),
            "The test signal's period, in seconds.",
            aliases=("period",),
            units=("s",),
        ),
    ),
    load_tolerances,
)

_OWN_UNIT = "In its tolerance's unit, unless the heading gives one in brackets."
CALIBRATIONS = Kind(
    "calibrations",
    "Results of TESP, TELP and other tests. They open and close defects.",
    (
        Column(
            "time",
            columns.time,
            "When it was measured.",
            required=True,
            aliases=("timestamp", "date"),
        ),
        naming.channel(required=True),
        Column("program", text(40), "The test, such as TESP.", aliases=("programme",)),
        Column("sensitivity", Number(), "In the unit of the next column."),
        Column(
            "unit", _unit, "The sensitivity's, such as mV/nm, mV/um or V/m.", aliases=("units",)
        ),
        Column(
            "output_v",
            Number(),
            "In place of a sensitivity: the output in volts…",
            aliases=("output",),
            units=("v",),
        ),
        Column("input_nm", Number(1e-12), "…for this ground motion in nanometres…", units=("nm",)),
        Column("input_um", Number(1e-12), "…or in micrometres.", units=("um", "µm")),
        *(Column(quantity, Number(), _OWN_UNIT) for quantity in QUANTITIES[1:]),
        Column(
            "adjusted",
            columns.flag,
            "Yes if the mass position or free period was corrected remotely.",
        ),
        naming.station(),
        naming.LOCATION,
    ),
    load_results,
)
