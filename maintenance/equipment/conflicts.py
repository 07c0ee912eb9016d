"""Installations that can't both be true, and those that probably aren't."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from arraycenter import intervals, times
from arraycenter.errors import FieldRefusal
from maintenance.equipment.identity import fold
from maintenance.models import Installation

MAX_LISTED = 500


def overlap(one: Installation, other: Installation) -> bool:
    """Return whether the two installations have any time in common."""
    return bool(intervals.intersect([one.span], [other.span]))


def describe_dates(stay: Installation) -> str:
    start = f"from {stay.start:%Y-%m-%d %H:%M}" if stay.start else "from an unknown date"
    return f"{start} to {stay.end:%Y-%m-%d %H:%M}" if stay.end else f"{start} with no end"


def verify(stay: Installation) -> None:
    """Refuse an installation that ends before it starts."""
    if stay.start and stay.end and stay.end < stay.start:
        raise FieldRefusal(
            "end", f"{times.iso(stay.end)} is before its start, {times.iso(stay.start)}"
        )


def verify_against_stored(stay: Installation) -> None:
    """Refuse what can't be true beside its unit's other installations."""
    verify(stay)
    for other in Installation.objects.filter(unit=stay.unit_id).exclude(pk=stay.pk):
        # Files know an installation by its start, so even one of no length can't share that.
        if overlap(stay, other) or stay.start == other.start:
            raise double_installation_refusal(other)


def double_installation_refusal(other: Installation, source: str = "") -> FieldRefusal:
    """Return the refusal for a unit that is already at `other`, as `source` says."""
    return FieldRefusal(
        "start",
        f"{other.unit} can't be installed twice at once: {source or 'the records'} "
        f"{'has' if source else 'have'} it at {other.place} {describe_dates(other)}",
    )


@dataclass(frozen=True)
class PlaceConflict:
    """Two units in what looks like one place. That can be true, so it is shown and not refused."""

    earlier: Installation
    later: Installation

    @property
    def stays(self) -> list[tuple[Installation, str]]:
        return [(stay, describe_dates(stay)) for stay in (self.earlier, self.later)]

    @property
    def advice(self) -> str:
        if _alike(self.earlier, self.later):
            return "End the one that was taken out, or give each its own location."
        return "End the one that was taken out or, if they work together, give each its kind."

    def __str__(self) -> str:
        earlier = f"{self.earlier.unit} {describe_dates(self.earlier)}"
        later = f"{self.later.unit} {describe_dates(self.later)}"
        return f"{self.later.place} has two units at once: {earlier}, and {later}. {self.advice}"


def place_conflicts(stays: Iterable[Installation]) -> list[PlaceConflict]:
    """Return up to `MAX_LISTED` pairs of units that seem to be in one place at one time."""
    places: dict[tuple[int, str], list[Installation]] = defaultdict(list)
    for installation in stays:
        places[installation.station_id, fold(installation.location)].append(installation)
    conflicts = (conflict for place in places.values() for conflict in _at_one_place(place))
    return list(islice(conflicts, MAX_LISTED))


def _at_one_place(installations: list[Installation]) -> Iterator[PlaceConflict]:
    present: list[Installation] = []
    for installation in sorted(installations, key=lambda installation: installation.span):
        present = [other for other in present if other.span[1] > installation.span[0]]
        rivals = (
            other
            for other in present
            if overlap(other, installation) and _compete_for_place(other, installation)
        )
        if rival := next(rivals, None):
            yield PlaceConflict(rival, installation)
        present.append(installation)


def _compete_for_place(one: Installation, other: Installation) -> bool:
    if not one.location and one.start == other.start:
        return False  # A set that went in together, such as a bank of batteries.
    return _alike(one, other) or bool(one.location and not (one.unit.kind or other.unit.kind))


def _alike(one: Installation, other: Installation) -> bool:
    """Return whether the two units are of one make and model, or of one kind."""
    a, b = one.unit, other.unit
    return fold(a.product) == fold(b.product) or bool(a.kind and fold(a.kind) == fold(b.kind))
