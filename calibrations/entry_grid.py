"""Typing one station's results: a row per channel, a column per quantity."""

import csv
import io
from typing import Any

from django import forms

from arraycenter import database, times
from arraycenter.accounts.roles import Actor
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ImportResult, ingest
from arraycenter.web.forms import SuggestingInput, TimeField
from calibrations import kinds
from calibrations.models import ADJUSTABLE, CHECKS, Result, Tolerance
from calibrations.tolerance_checks import Rules
from stations.epoch_dates import in_force
from stations.models import Channel, Station

# Django refuses a form of more than 1,000 fields.
MAX_CELLS = 900


class ResultGridForm(forms.Form):
    """A grid for typing a station's results, of at most `MAX_CELLS` cells.

    A cell exists where the profile has a tolerance, which also gives the cell its unit.
    """

    time = TimeField(label="Time (UTC)")
    program = forms.CharField(
        max_length=40,
        required=False,
        widget=SuggestingInput(lambda: database.distinct(Result, "program")),
    )

    def __init__(self, station: Station, data: Any = None) -> None:
        now = times.now()
        super().__init__(data, initial={"time": now.replace(second=0, microsecond=0)})
        self.station, rules = station, Rules()
        self.cells: dict[str, tuple[str, str, str]] = {}
        self.profiles: dict[str, dict[str, Any]] = {}
        for channel in station.channels.filter(pk__in=in_force(now).values("channel")):
            profile = rules.profile(channel.pk, now)
            tolerances = [
                tolerance
                for quantity in ("sensitivity", *CHECKS)
                if (tolerance := rules.tolerance(profile, quantity))
            ]
            columns = [
                (tolerance, after)
                for tolerance in tolerances
                for after in ("", "after")
                if not after or tolerance.quantity in ADJUSTABLE
            ]
            if not tolerances or len(self.cells) + len(columns) > MAX_CELLS:
                continue
            row = [self[self._add_cell(channel, *column)] for column in columns]
            table = self.profiles.setdefault(profile, {"columns": columns, "rows": []})
            table["rows"].append((channel, row))

    def _add_cell(self, channel: Channel, tolerance: Tolerance, after: str) -> str:
        """Add a field and return its name. `after` is "after" for what an adjustment left."""
        # The name holds the unit, so a tolerance changed meanwhile can't alter its sense.
        name = f"{channel.pk}-{tolerance.quantity}-{tolerance.unit}-{after}"
        label = f"{channel} {tolerance.quantity.replace('_', ' ')} {after}".strip()
        attributes = {"aria-label": label, "autocomplete": "off"}
        if (tolerance.low or 0) > 0:  # A phone's number pad may have no minus sign.
            attributes["inputmode"] = "decimal"
        limits = {"data-low": tolerance.low, "data-high": tolerance.high}
        attributes |= {key: str(limit) for key, limit in limits.items() if limit is not None}
        self.fields[name] = forms.CharField(
            label=label, required=False, max_length=30, widget=forms.TextInput(attributes)
        )
        if not after:
            self.cells[name] = channel.code, tolerance.quantity, tolerance.unit
        return name

    def save(self, actor: Actor) -> ImportResult | None:
        """Store what was typed, and return the import's result, or None if the form has errors.

        It goes in as a file, so it is checked, judged and recorded as any other is.
        """
        typed = self.cleaned_data
        if self._has_stale_cells():
            self.add_error(
                None, "The channels or their tolerances have changed. Check, and save again."
            )
            return None
        filled = [name for name in self.cells if typed[name] or typed.get(f"{name}after")]
        if not filled:
            self.add_error(None, "Type at least one result.")
            return None
        content = self._as_csv(filled)
        outcome = ingest(kinds.CALIBRATIONS, f"Typed for {self.station}", content, actor, Options())
        for problem in outcome.problems:
            self.add_error(_field_of(problem.line, problem.column, filled), problem.cause)
        return None if outcome.refused else outcome

    def _has_stale_cells(self) -> bool:
        """Return whether something was typed into a cell that the form no longer has."""
        cell_names = (name for name in self.data if name[:1].isdigit())
        return any(self.data[name] and name not in self.fields for name in cell_names)

    def _as_csv(self, filled: list[str]) -> bytes:
        """Return a calibrations file with a row for each of these cells."""
        typed = self.cleaned_data
        file = io.StringIO()
        writer = csv.writer(file)
        writer.writerow(["time", "program", "channel", "quantity", "unit", "value", "after"])
        shared = [times.iso(typed["time"]), " ".join(typed["program"].split())]
        for name in filled:
            values = (" ".join(typed.get(name + part, "").split()) for part in ("", "after"))
            writer.writerow([*shared, *self.cells[name], *values])
        return file.getvalue().encode()


def _field_of(line: int | None, column: str, filled: list[str]) -> str | None:
    """Return the field that a place in the file came from. Line 1 holds the headings."""
    if not line or line <= 1:
        return None
    cell = filled[line - 2]
    return f"{cell}after" if column == "after" else cell
