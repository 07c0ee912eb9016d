"""Telling which unit each row of an equipment file is about."""

from collections import Counter, defaultdict
from datetime import datetime
from typing import Any

from arraycenter import times
from arraycenter.intake.rows import Row
from maintenance.equipment import identity
from maintenance.equipment.identity import fold
from maintenance.equipment.listing import installations
from maintenance.models import Installation, Unit
from stations.models import Station

# One unit's installations, by their start.
InstallationsByStart = dict[datetime | None, Installation]


class UnitMatcher:
    """Finds the unit that a row is about, among those stored and those met earlier in the file."""

    def __init__(self, rows: list[Row]) -> None:
        self.units = {unit.identity: unit for unit in Unit.objects.order_by("pk")}
        self.stays: dict[str, InstallationsByStart] = defaultdict(dict)
        for stay in installations():
            self.stays[stay.unit.identity][stay.start] = stay
        self._new: dict[str, Unit] = {}
        self._any_make: dict[tuple[str, str], list[Unit]] = defaultdict(list)
        # A unit of unknown serial is known by where it stood, and since when.
        self._nameless: dict[tuple[Any, ...], list[Unit]] = defaultdict(list)
        self._met: Counter[tuple[Any, ...]] = Counter()
        now = times.now()
        for unit in self.units.values():
            if not identity.is_unknown(unit.serial):
                self._any_make[fold(unit.model), fold(unit.serial)].append(unit)
                continue
            stays = self.stays[unit.identity].values()
            stood: list[tuple[Any, ...]] = [(s.station_id, s.location, s.start) for s in stays]
            for place in stood or [()]:
                self._nameless[fold(unit.product, unit.serial), *place].append(unit)
            # The list of units gives one that has been taken out by its status alone.
            if stood and not any(stay.holds(now) for stay in stays):
                self._nameless[fold(unit.product, unit.serial), unit.shelf].append(unit)
        # Rows that leave out the make may come before those that give it.
        for row in rows:
            if row["make"] and not identity.is_unknown(row["serial"]):
                unit = self.unit(row, None)
                alike = self._any_make[fold(unit.model), fold(unit.serial)]
                alike += [] if any(other is unit for other in alike) else [unit]

    def unit(self, row: Row, station: Station | None) -> Unit:
        make, model, serial = row["make"] or "", row["model"], row["serial"]
        key = identity.unit_key(make, model, serial)
        if identity.is_unknown(serial):
            if known := self._next_nameless(row, station):
                return known
        elif key in self.units:
            return self.units[key]
        elif not make and len(alike := self._any_make[fold(model), fold(serial)]) == 1:
            return alike[0]
        return self._new.setdefault(key, Unit(make=make, model=model, serial=serial, identity=key))

    def _next_nameless(self, row: Row, station: Station | None) -> Unit | None:
        """Rows that are alike take the stored units that fit them one each, in order."""
        name = fold(row["make"] or "", row["model"], row["serial"])
        mark: tuple[Any, ...] = (name,)
        if station:
            mark = (name, station.pk, row["location"] or "", row["start"])
        elif "end" not in row.values and self._unmet((name, row["status"])):
            mark = (name, row["status"])
        unmet = self._unmet(mark)
        self._met[mark] += 1
        return self._nameless[mark][-unmet] if unmet else None

    def _unmet(self, mark: tuple[Any, ...]) -> int:
        return max(len(self._nameless[mark]) - self._met[mark], 0)
