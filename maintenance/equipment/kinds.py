"""Taking in equipment: a row per installation, or per unit that has none."""

import copy
from collections import Counter, defaultdict
from datetime import datetime
from typing import Any

from arraycenter import history, times
from arraycenter.errors import Refusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Row
from arraycenter.intake.upsert import edited_since_seen, upsert
from maintenance import cells
from maintenance.equipment import conflicts, identity
from maintenance.equipment.identity import fold
from maintenance.equipment.listing import installations
from maintenance.models import Installation, Shelf, Unit
from maintenance.undoing import Equipment
from stations import columns as naming
from stations import places
from stations.models import Station

# One unit's installations, by their start.
Stays = dict[datetime | None, Installation]
Claim = tuple[Row, Installation]


def load(batch: Batch) -> None:
    _fill_in_makes(batch)
    where, register = places.Places(named=True), _Register(batch.rows)
    claims: dict[str, list[Claim]] = defaultdict(list)
    accepted: list[tuple[Row, Unit]] = []
    for row in batch.rows:
        with batch.at(row.line):
            station = where.station(row, row.values.get("station", batch.options.station))
            unit = register.unit(row, station)
            if station is None:
                accepted.append((row, unit))
                continue
            stay = copy.copy(register.stays[unit.identity].get(row["start"])) or Installation()
            stay.unit, stay.station, stay.start = unit, station, row["start"]
            if "location" in row.values:
                stay.location = row["location"] or ""
            stay.end = row.values.get("end", stay.end)
            conflicts.verify(stay)
            claims[unit.identity].append((row, stay))
    cells.warn_of(
        batch,
        [row.line for row, _ in accepted if row["location"] or row["start"] or row["end"]],
        "rows without a station record the unit alone, not their location or dates",
    )
    known = [stay for stays in register.stays.values() for stay in stays.values()]
    kept = edited_since_seen(batch, Installation, [stay.pk for stay in known])
    good = [
        claim
        for key, own in claims.items()
        for claim in _possible(batch, own, register.stays[key], kept)
    ]
    now, away = times.now(), (Shelf.SPARE, Shelf.IN_REPAIR, Shelf.RETIRED)
    cells.warn_of(
        batch,
        sorted(row.line for row, stay in good if row["status"] in away and stay.holds(now)),
        "units count as installed, whatever their status, until their installation has an end",
    )
    accepted += [(row, stay.unit) for row, stay in good]
    fresh = {stay.unit.identity for _, stay in good if not (stay.pk or (stay.end and stay.unit.pk))}
    stored = _store_units(batch, accepted, fresh, register.units)
    entries = [
        (
            row.line,
            {name: getattr(stay, name) for name in ("station", "location", "start", "end")}
            | {"unit": stored[stay.unit.identity]},
        )
        for row, stay in good
    ]
    changed = {stay.pk for stay in upsert(batch, Installation, ["unit", "start"], entries, known)}
    for crowding in conflicts.crowdings(installations()) if changed else []:
        if {crowding.earlier.pk, crowding.later.pk} & changed:
            batch.warn(str(crowding))


def _fill_in_makes(batch: Batch) -> None:
    """A unit on record without a make gets the one that the file gives its model and serial."""
    makes: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for row in batch.rows:
        if row["make"] and not identity.is_unknown(row["serial"]):
            makes[fold(row["model"]), fold(row["serial"])][fold(row["make"])] = row["make"]
    taken = set(Unit.objects.values_list("identity", flat=True))
    changes = []
    for unit in Unit.objects.filter(make=""):
        given = list(makes.get((fold(unit.model), fold(unit.serial)), {}).values())
        if len(given) == 1 and (key := identity.of(given[0], unit.model, unit.serial)) not in taken:
            before = history.snapshot(unit)
            unit.make, unit.identity = given[0], key
            unit.save()
            changes.append(history.change(unit, before, batch.actor, batch.source))
    history.write([change for change in changes if change])
    batch.updated += len(changes)


class _Register:
    """Finds the unit that a row is about, among those stored and those met earlier in the file."""

    def __init__(self, rows: list[Row]) -> None:
        self.units = {unit.identity: unit for unit in Unit.objects.order_by("pk")}
        self.stays: dict[str, Stays] = defaultdict(dict)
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
        key = identity.of(make, model, serial)
        if identity.is_unknown(serial):
            place = (station.pk, row["location"] or "", row["start"]) if station else ()
            mark = (fold(make, model, serial), *place)
            listed = (mark[0], row["status"])
            if (
                not station
                and "end" not in row.values
                and self._met[listed] < len(self._nameless[listed])
            ):
                mark = listed
            self._met[mark] += 1
            if self._met[mark] <= len(self._nameless[mark]):
                return self._nameless[mark][self._met[mark] - 1]
        elif key in self.units:
            return self.units[key]
        elif not make and len(alike := self._any_make[fold(model), fold(serial)]) == 1:
            return alike[0]
        return self._new.setdefault(key, Unit(make=make, model=model, serial=serial, identity=key))


def _possible(batch: Batch, claims: list[Claim], stored: Stays, kept: set[str]) -> list[Claim]:
    """One unit's rows, less those that put it in two places. They are judged together, so a file
    may end one installation and begin the next in any order."""
    wanted: dict[datetime | None, Claim] = {}
    for row, stay in claims:
        first_row, first = wanted.get(stay.start, (row, stay))
        if (first.station_id, first.location) != (stay.station_id, stay.location):
            with batch.at(row.line):
                raise conflicts.two_places(first, f"line {first_row.line}")
        else:
            if first.end != stay.end:
                batch.warn(
                    f"line {row.line} has the same key as line {first_row.line}, and replaces it"
                )
            wanted[stay.start] = row, stay
    moving = {
        start: claim
        for start, claim in wanted.items()
        if start not in stored
        or (claim[1].end != stored[start].end and str(stored[start].pk) not in kept)
    }
    while refused := _first_impossible(moving, stored):
        for start, refusal in refused.items():
            del moving[start]
            with batch.at(wanted.pop(start)[0].line):
                raise refusal
    return list(wanted.values())


def _first_impossible(
    moving: dict[datetime | None, Claim], stored: Stays
) -> dict[datetime | None, Refusal]:
    """Stops at a refused update: its stored dates then stand, and the rest need judging again."""
    standing = [(stay.span, stay, "") for start, stay in stored.items() if start not in moving]
    refused: dict[datetime | None, Refusal] = {}
    for start, (row, stay) in sorted(moving.items(), key=lambda item: item[0] not in stored):
        low, high = stay.span
        rivals = (rest for (begin, end), *rest in standing if max(low, begin) < min(high, end))
        rival: Any = next(rivals, None)
        if rival is None:
            standing.append(((low, high), stay, f"line {row.line}"))
            continue
        refused[start] = conflicts.two_places(*rival)
        if start in stored:
            break
    return refused


def _store_units(
    batch: Batch, rows: list[tuple[Row, Unit]], installed: set[str], stored: dict[str, Unit]
) -> dict[str, Unit]:
    """A unit that is newly `installed` stops being a spare, unless its row gives a status."""
    entries: dict[str, tuple[int, dict[str, Any]]] = {}
    for row, unit in rows:
        named = {name: getattr(unit, name) for name in ("identity", "make", "model", "serial")}
        shelf = {"shelf": Shelf.REMOVED.value} if unit.identity in installed else {}
        values = entries.setdefault(unit.identity, (row.line, named | shelf))[1]
        values |= {name: row[name] for name in ("kind", "note") if row[name]}
        if row["status"] in Shelf.values:
            values["shelf"] = row["status"]
    changed = upsert(batch, Unit, ["identity"], entries.values(), stored.values())
    return stored | {unit.identity: unit for unit in changed}


EQUIPMENT = Kind(
    "equipment",
    "Units by make, model and serial number, and where each was installed when.",
    (
        Column("make", text(100), "Who made it.", aliases=("manufacturer", "maker", "vendor")),
        Column("model", text(100), "Its model.", required=True, aliases=("model number",)),
        Column(
            "serial",
            text(100),
            "Its serial number, or a word such as unknown.",
            required=True,
            aliases=("serial number", "serial no", "sn", "s/n"),
        ),
        places.NETWORK,
        naming.station(),
        places.location_column("The location code, or any name for its place at the station.", 40),
        Column(
            "start",
            columns.time,
            "When it went in. Empty if that is not known.",
            aliases=("installed", "install", "date installed", "from", "on"),
        ),
        Column(
            "end",
            columns.end_time,
            "When it came out. Empty, or the year 9999, while it is there.",
            aliases=("removed", "removal", "date removed", "to", "stop", "off"),
        ),
        Column("kind", text(100), "Such as Seismometer.", aliases=("equipment", "type")),
        Column(
            "status",
            columns.choice(
                ["installed", *Shelf.values],
                dict.fromkeys(("active", "deployed", "in_service"), "installed")
                | {"repair": "in_repair", "in_stock": "spare", "scrapped": "retired"},
            ),
            "What the unit is when not installed: spare, in repair, retired or removed.",
        ),
        Column("note", text(2000, lines=True), "About the unit.", aliases=("notes",)),
    ),
    load,
    undoing=Equipment(),
)
