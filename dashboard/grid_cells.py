"""A cell of the grid of states: which column a metric belongs in, and which evidence speaks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import lru_cache

from arraycenter import glossary, times

CRITICAL, WARNING, UNKNOWN, GOOD = "critical", "warning", "unknown", "good"
_WORST_FIRST = (CRITICAL, WARNING, UNKNOWN, GOOD)


class Aspect(StrEnum):
    POWER = "power"
    TIMING = "timing"
    MASSES = "masses"
    LATENCY = "latency"
    DATA = "data"


# The first that fits a metric's words takes it. A mass position is often given in volts.
_ASPECTS = (
    (None, r"temp|humid|\b(lat|lon|latitude|longitude|altitude|elevation|rssi|dbm|signal)\b"),
    (Aspect.MASSES, r"\bmass|\bboom|\bvm ?[1-6uvwzne]\b|sensor soh volt"),
    (Aspect.LATENCY, r"latenc|data (behind|delay|age)|feed delay"),
    (Aspect.TIMING, r"clock|gps|gnss|timing|satel|\btime (err|qual|off|unc)|phase (lock|err)"),
    (Aspect.TIMING, r"\b(pll|ntp|ptp|lcq|lce)\b"),
    (Aspect.DATA, r"\bgaps?\b|^recording$"),
    (Aspect.POWER, r"volt|batt|supply|power|charg|solar|mains|\b(ups|vin|vep|vei|vec)\b"),
    (Aspect.POWER, r"(system|input|load) current"),
)
# Of several metrics in one state, these say the most.
_TELLING = re.compile(r"volt|batt|quality", re.I)
_DERIVED = re.compile(r"(min|max|mean|low)$", re.I)


@lru_cache(maxsize=4096)
def aspect_of(metric: str) -> Aspect | None:
    """Return the column that a metric or a quantity belongs in, by its name."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", metric)
    words = re.sub(r"[\W_]+", " ", spaced).lower()
    return next((aspect for aspect, pattern in _ASPECTS if re.search(pattern, words)), None)


@dataclass(frozen=True)
class Cell:
    """One piece of evidence on a station. The most telling in a column is the one shown."""

    state: str
    reason: str
    url: str
    metric: str = ""
    value: float | bool | str | None = None
    unit: str = ""
    time: datetime | None = None
    # It is unknown, and stands in the way of green: a check that should have spoken has not.
    is_lapsed: bool = False

    @property
    def text(self) -> str:
        """The value as people read it or, without one, the state."""
        if self.value is None:
            return "–" if self.state == UNKNOWN else self.state
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        if isinstance(self.value, str):
            return self.value
        if self.unit == "s" and self.value >= 120 and aspect_of(self.metric) == Aspect.LATENCY:
            return times.describe(timedelta(seconds=min(self.value, 1e10)))
        return f"{_number(self.value, self.unit)} {glossary.unit_name(self.unit)}".strip()


def _number(value: float, unit: str) -> str:
    if unit == "%" and 99.99 < value < 100:
        # Something was lost, so it must not read as 100 %.
        return "99.99"
    return f"{value:z,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:z.4g}"


def most_telling(cells: Sequence[Cell], aspect: Aspect) -> Cell:
    """Return the evidence that speaks for a column: a fault, a lapsed check, a pass, or the rest.

    A reading that nothing judges does not take the green from one that passed.
    """

    def order(cell: Cell) -> tuple[float, ...]:
        is_idle = cell.state == UNKNOWN and not cell.is_lapsed
        # The mass that is farthest off centre, and the longest delay.
        is_extreme = aspect in (Aspect.MASSES, Aspect.LATENCY) and isinstance(cell.value, float)
        return (
            len(_WORST_FIRST) if is_idle else _WORST_FIRST.index(cell.state),
            cell.value is None,
            not _TELLING.search(cell.metric),
            bool(_DERIVED.search(cell.metric)),
            -abs(float(cell.value or 0)) if is_extreme else 0,
        )

    return min(cells, key=order)
