"""Telling which unit each row of an equipment file is about."""

from collections import Counter, defaultdict
from collections.abc import Sequence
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

    def __init__(self, rows: Sequence[Row]) -> None:
        self.units = {unit.identity: unit for unit in Unit.objects.order_by("pk")}
        self.stays: dict[str, InstallationsByStart] = defaultdict(dict)
        for installation in installations():
            self.stays[installation.unit.identity][installation.start] = installation
        self._new: dict[str, Unit] = {}
        self._any_make: dict[tuple[str, str], list[Unit]] = defaultdict(list)
        self._unknown_serials: dict[tuple[Any, ...], list[Unit]] = defaultdict(list)
        self._times_matched: Counter[tuple[Any, ...]] = Counter()
        for unit in self.units.values():
            if identity.is_unknown(unit.serial):
                self._index_by_place(unit)
            else:
                self._any_make[fold(unit.model), fold(unit.serial)].append(unit)
        # Rows that leave out the make may come before those that give it.
        for row in rows:
            if row["make"] and not identity.is_unknown(row["serial"]):
                unit = self.unit(row, None)
                alike = self._any_make[fold(unit.model), fold(unit.serial)]
                if not any(other is unit for other in alike):
                    alike.append(unit)

    def _index_by_place(self, unit: Unit) -> None:
        """Index a unit of unknown serial number by where it stood, and since when."""
        name = fold(unit.product, unit.serial)
        installed = self.stays[unit.identity].values()
        if not installed:
            self._unknown_serials[(name,)].append(unit)
            return
        for installation in installed:
            self._unknown_serials[
                name, installation.station_id, installation.location, installation.start
            ].append(unit)
        # The list of units gives one that has been taken out by its status alone.
        now = times.now()
        if not any(installation.holds(now) for installation in installed):
            self._unknown_serials[name, unit.shelf].append(unit)

    def unit(self, row: Row, station: Station | None) -> Unit:
        """Return the stored unit that the row is about, or else a new and unsaved one."""
        make, model, serial = row["make"] or "", row["model"], row["serial"]
        key = identity.unit_key(make, model, serial)
        if identity.is_unknown(serial):
            if stored := self._next_of_unknown_serial(row, station):
                return stored
        elif key in self.units:
            return self.units[key]
        elif not make and len(alike := self._any_make[fold(model), fold(serial)]) == 1:
            return alike[0]
        return self._new.setdefault(key, Unit(make=make, model=model, serial=serial, identity=key))

    def _next_of_unknown_serial(self, row: Row, station: Station | None) -> Unit | None:
        """Return the next stored unit of unknown serial number that fits the row, or None.

        Rows that are alike take the stored units that fit them one each, in order.
        """
        name = fold(row["make"] or "", row["model"], row["serial"])
        key: tuple[Any, ...] = (name,)
        if station:
            key = (name, station.pk, row["location"] or "", row["start"])
        elif "end" not in row.values and self._count_unmatched((name, row["status"])):
            key = (name, row["status"])
        unmatched = self._count_unmatched(key)
        self._times_matched[key] += 1
        return self._unknown_serials[key][-unmatched] if unmatched else None

    def _count_unmatched(self, key: tuple[Any, ...]) -> int:
        return max(len(self._unknown_serials[key]) - self._times_matched[key], 0)
