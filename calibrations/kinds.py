"""Taking in calibration results."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, cast

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Notation, Number, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.parts import in_parts
from arraycenter.intake.rows import Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import upsert
from calibrations import units
from calibrations.models import ADJUSTABLE, CHECKS, QUANTITIES, Result
from calibrations.tolerance_checks import JUDGEMENT, Judge
from calibrations.undo import Results
from monitoring.defects import lifecycle
from stations import code_columns
from stations import columns as naming
from stations.models import Channel

_WIDE = ("sensitivity", *CHECKS)
_SHOWN = {"measured": "value", "measured_after": "after", "measured_uncertainty": "uncertainty"}
_MEASURED = (*_SHOWN, "measured_unit")


def unit(cell: str, habits: Notation) -> str:
    return units.normalise(text(20)(cell, habits))


def load_results(batch: Batch) -> None:
    """Store and judge the results in a file, and work their channels' defects out again."""
    places, judge, now = code_columns.Places(components=True), Judge(), times.now()
    programs = Result.everything.order_by("program").values_list("program", flat=True).distinct()
    usual_spelling = Spellings(("TESP", "TELP", "PRBS"), programs)
    entries = []
    for row in batch.rows:
        with batch.at(row.line):
            shared = {"channel": _channel(row, places, batch), "time": row["time"]}
            shared |= row.given("program", "voided", empty="")
            if row["program"]:
                shared["program"] = usual_spelling(row["program"])
            # A row goes in whole, so all of it is judged before any of it is taken.
            results = [shared | measurement for measurement in _measurements(row, batch)]
            entries += [(row.line, values | _judgement(values, judge)) for values in results]
            if row["time"] > now:
                batch.warn(f"line {row.line} is dated in the future")
    _warn_of_guesses(batch, list(places.guessed))
    if any(v["quantity"] == "sensitivity" and not v["measured_unit"] for _, v in entries):
        batch.warn(
            "the file gives sensitivities no unit, so each is taken to be in its tolerance's: "
            "for another, head the column like 'sensitivity (mV/nm)'"
        )
    if entries:
        changed = _store(batch, entries, judge)
        lifecycle.rebuild(result.channel_id for result in changed)
        _warn_of_unjudged(batch, changed)


def _warn_of_guesses(batch: Batch, guessed: list[str]) -> None:
    if guessed:
        more = f" and {len(guessed) - 10:,} more" if guessed[10:] else ""
        batch.warn(
            "a component is read as the station's one channel that ends in it: "
            f"{', '.join(guessed[:10])}{more}"
        )


def _store(batch: Batch, entries: list[tuple[int, dict[str, Any]]], judge: Judge) -> list[Result]:
    """Add or correct results, and return those that changed.

    A stored result keeps its judgement unless what was measured has changed.
    """
    moments = [values["time"] for _, values in entries]
    stored = list(Result.everything.filter(time__range=(min(moments), max(moments))))
    stored_by_key = {(result.channel_id, result.time, result.quantity): result for result in stored}
    for _, values in entries:
        if old := stored_by_key.get((values["channel"].pk, values["time"], values["quantity"])):
            for name in JUDGEMENT:
                del values[name]
            _reconcile(values, old)

    def judge_if_corrected(result: Result) -> None:
        old = stored_by_key.get((result.channel_id, result.time, result.quantity))
        if old and any(getattr(old, name) != getattr(result, name) for name in _MEASURED):
            judge.judge(result)

    key = ["channel", "time", "quantity"]
    return upsert(batch, Result, key, entries, stored, judge_if_corrected)


def _warn_of_unjudged(batch: Batch, results: list[Result]) -> None:
    waiting = Counter((r.profile, r.quantity) for r in results if r.within is None)
    for (profile, quantity), count in waiting.items():
        batch.warn(
            f"the profile {profile} has no {quantity} tolerance; results waiting for one: {count:,}"
        )


def _judgement(values: dict[str, Any], judge: Judge) -> dict[str, Any]:
    judge.judge(result := Result(**values))
    return {name: getattr(result, name) for name in JUDGEMENT}


def _reconcile(values: dict[str, Any], stored: Result) -> None:
    """Fit a row's values to the stored result that it repeats or corrects.

    An export restates a result in its tolerance's unit, and any other value corrects it.
    """
    restated = _is_restated(values, stored)
    if restated:
        values |= {name: getattr(stored, name) for name in _MEASURED}
    elif (values["measured"], values["measured_unit"]) != (stored.measured, stored.measured_unit):
        for name, empty in (("voided", ""), ("analysis_id", None), ("measured_uncertainty", None)):
            values.setdefault(name, empty)
        if values["measured_unit"] != stored.measured_unit:
            values.setdefault("measured_after", None)
    if stored.voided and (restated or values["measured"] == stored.measured):
        values["voided"] = values.get("voided") or stored.voided


def _is_restated(values: dict[str, Any], old: Result) -> bool:
    return values["measured_unit"] == old.unit and all(
        _same(values.get(measured, getattr(old, shown)), getattr(old, shown))
        for measured, shown in _SHOWN.items()
    )


def _same(a: float | None, b: float | None) -> bool:
    return a == b if a is None or b is None else math.isclose(a, b, rel_tol=1e-14)


def _channel(row: Row, where: code_columns.Places, batch: Batch) -> Channel:
    station = row["station"] or (batch.options.station if row["channel"].count(".") < 2 else "")
    return cast(Channel, where.place(row, station)[1])  # The column is required.


def _measurements(row: Row, batch: Batch) -> list[dict[str, Any]]:
    if row["quantity"] or row["value"] is not None:
        return [_named(row, batch)]
    measured = _values_and_units(row, batch)
    for quantity in ADJUSTABLE:
        if row[f"{quantity}_after"] is not None and quantity not in measured:
            raise FieldRefusal(quantity, "give the value before the adjustment too")
    if not measured:
        raise Refusal(f"the row holds no result: give one of {', '.join(_WIDE)}, or output_v")
    return [_measurement(row, batch, name, *measured[name], f"{name}_after") for name in measured]


def _values_and_units(row: Row, batch: Batch) -> dict[str, tuple[float, str]]:
    """Return the value and unit of each quantity, from a row that has a column for each."""
    measured = {q: (row[q], _unit_of(q, batch)) for q in _WIDE if row[q] is not None}
    if "sensitivity" in measured:
        measured["sensitivity"] = row["sensitivity"], _row_unit(row, measured["sensitivity"][1])
    elif any(row[name] is not None for name in ("output_v", "input_nm", "input_um")):
        measured["sensitivity"] = _from_output(row)
    elif len(measured) == 1 and row["unit"] and "/" not in row["unit"]:
        measured = {q: (value, _row_unit(row, headed)) for q, (value, headed) in measured.items()}
    return measured


def _named(row: Row, batch: Batch) -> dict[str, Any]:
    """Return the result of a row that names its quantity, as the exports have it."""
    for name in ("quantity", "value"):
        if row[name] is None:
            raise FieldRefusal(name, "give both a quantity and its value")
    if other_results := [name for name in (*_WIDE, "output_v") if row[name] is not None]:
        raise FieldRefusal(
            other_results[0], "a row with a quantity and a value holds no other result"
        )
    if row["after"] is not None and row["quantity"] not in ADJUSTABLE:
        raise FieldRefusal("after", f"only {' and '.join(ADJUSTABLE)} can be adjusted")
    given_unit = _row_unit(row, _unit_of("value", batch))
    values = _measurement(row, batch, row["quantity"], row["value"], given_unit, "after")
    return values | (
        {"measured_uncertainty": row["uncertainty"]} if "uncertainty" in row.values else {}
    )


def _measurement(
    row: Row, batch: Batch, quantity: str, value: float, given_unit: str, after: str
) -> dict[str, Any]:
    if quantity == "sensitivity" and not given_unit and "unit" in row.values:
        raise FieldRefusal("unit", "a sensitivity needs its unit, such as mV/nm")
    values = {"quantity": quantity, "measured": value, "measured_unit": given_unit}
    if quantity in ADJUSTABLE and after in row.values:
        if _unit_of(after, batch) not in ("", given_unit):
            raise FieldRefusal(after, "give it in the unit of the value before the adjustment")
        values["measured_after"] = row[after]
    if quantity in ADJUSTABLE and {"adjusted", after} & row.values.keys():
        values["adjusted"] = bool(row["adjusted"]) or row[after] is not None
    return values


def _row_unit(row: Row, heading_unit: str) -> str:
    """Return the unit of the heading or of the row, and refuse the row if they differ."""
    if heading_unit and row["unit"] and heading_unit != row["unit"]:
        raise FieldRefusal("unit", f"the heading says {heading_unit}, and this row {row['unit']}")
    return heading_unit or row["unit"] or ""


def _unit_of(quantity: str, batch: Batch) -> str:
    try:
        return unit(batch.table.units.get(quantity, ""), Notation())
    except Refusal as error:
        raise FieldRefusal(quantity, f"in the heading, {error}") from None


def _from_output(row: Row) -> tuple[float, str]:
    """Return the sensitivity and its unit, from a row's output voltage and ground motion."""
    inputs = [size for size in ("nm", "um") if row[f"input_{size}"] is not None]
    if row["output_v"] is None or len(inputs) != 1:
        raise FieldRefusal("output_v", "give output_v with either input_nm or input_um")
    return units.tidy(1000 * row["output_v"] / row[f"input_{inputs[0]}"]), f"mV/{inputs[0]}"


_OWN_UNIT = "In its tolerance's unit, unless the heading gives one in brackets."
_ALSO = {
    "free_period": ("natural period", "eigenperiod", "t0"),
    "natural_frequency": ("resonant frequency", "eigenfrequency", "f0"),
    "damping": ("damping ratio", "damping factor"),
    "mass_position": ("mass pos", "boom position"),
}
CALIBRATIONS = Kind(
    "calibrations",
    "Measured sensitivity, period, damping and the like. One out of tolerance opens a defect.",
    (
        Column(
            "time",
            columns.time,
            "When it was measured.",
            required=True,
            aliases=("timestamp", "date"),
            guesses=("calibration date", "cal date", "test date", "calibrated", "tested"),
        ),
        replace(naming.channel(required=True), guesses=("component", "comp")),
        Column("program", text(40), "Your name for the kind of test.", aliases=("programme",)),
        Column(
            "sensitivity",
            Number(),
            "In the unit of the next column, or of its heading.",
            guesses=("generator constant", "sens"),
        ),
        Column("unit", unit, "The sensitivity's, such as mV/nm, mV/um or V/m.", aliases=("units",)),
        Column(
            "output_v",
            Number(),
            "In place of a sensitivity: the output in volts…",
            aliases=("output",),
            units=("v",),
        ),
        Column("input_nm", Number(1e-12), "…for this ground motion in nanometres…", units=("nm",)),
        Column("input_um", Number(1e-12), "…or in micrometres.", units=("um", "µm")),
        *(
            Column(quantity, Number(), _OWN_UNIT, guesses=_ALSO.get(quantity, ()))
            for quantity in CHECKS
        ),
        *(
            Column(f"{quantity}_after", Number(), "After an adjustment, in the same unit.")
            for quantity in ADJUSTABLE
        ),
        Column(
            "adjusted",
            columns.flag,
            "Yes if the mass position or free period was corrected remotely.",
        ),
        Column(
            "quantity",
            columns.choice(list(QUANTITIES)),
            "In place of a column for each quantity: its name…",
        ),
        Column("value", Number(), "…its value, in the row's unit…"),
        Column("after", Number(), "…its value after an adjustment…"),
        Column("uncertainty", Number(0), "…and the half-width of its 95 % interval."),
        Column("voided", text(500), "Why the result doesn't count, if it doesn't."),
        naming.station(),
        *code_columns.PARTS,
    ),
    in_parts(load_results, by="time"),
    undoing=Results(),
)
