"""A report's defects, gathered into the faults that a mail lists and counts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from monitoring import defect_faults

Row = dict[str, Any]


@dataclass(frozen=True)
class Fault:
    """The rows of the defects that have one cause, in the order in which they opened."""

    rows: list[Row]

    @property
    def state(self) -> str:
        """New, continuing or cleared. A fault is not new again when a second check finds it."""
        return str(self.rows[0]["state"])

    @property
    def lead(self) -> Row:
        """The first row of the quantity that says most about the fault."""
        return min(self.rows, key=lambda row: defect_faults.rank(row["quantity"]))

    @property
    def channels(self) -> list[str]:
        return sorted({row["channel"] for row in self.rows})

    @property
    def other_quantities(self) -> list[str]:
        return sorted({row["quantity"] for row in self.rows} - {self.lead["quantity"]})


def gather(rows: Iterable[Row]) -> list[Fault]:
    """Return the faults that these rows of a table of defects make up, in order of channel."""
    alike = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["opened"], row["channel"])):
        key = defect_faults.fault_key(row["channel"], row["quantity"])
        alike[key, bool(row["closed"])].append(row)
    faults = [Fault(run) for same in alike.values() for run in _overlapping(same)]
    return sorted(faults, key=lambda fault: (fault.channels[0], fault.rows[0]["opened"]))


def _overlapping(rows: list[Row]) -> Iterator[list[Row]]:
    """Split ordered rows wherever one opened after all those before it had closed."""
    run: list[Row] = []
    for row in rows:
        if run and all(old["closed"] and old["closed"] <= row["opened"] for old in run):
            yield run
            run = []
        run.append(row)
    yield run
