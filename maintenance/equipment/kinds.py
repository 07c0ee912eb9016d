"""Taking in equipment: a row per installation, or per unit that has none."""

import copy
from collections import defaultdict
from datetime import datetime
from typing import Any

from arraycenter import history, intervals, times
from arraycenter.errors import Refusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Row
from arraycenter.intake.upsert import edited_since_seen, upsert
from maintenance import file_columns
from maintenance.equipment import conflicts, identity
from maintenance.equipment.identity import fold
from maintenance.equipment.listing import installations
from maintenance.equipment.unit_matching import InstallationsByStart, UnitMatcher
from maintenance.models import Installation, StockState, Unit
from maintenance.undo import EquipmentUndoing
from stations import code_columns
from stations import columns as naming

# A row, and the installation that it states.
InstallationRow = tuple[Row, Installation]


def load(batch: Batch) -> None:
    """Store the units and installations of an equipment file."""
    _fill_in_makes(batch)
    matcher = UnitMatcher(batch.rows)
    unit_rows, rows_by_unit = _read(batch, matcher)
    stored = [
        stored_installation
        for by_start in matcher.stays.values()
        for stored_installation in by_start.values()
    ]
    edited = edited_since_seen(batch, Installation, [installation.pk for installation in stored])
    accepted: list[InstallationRow] = []
    for key, rows in rows_by_unit.items():
        accepted += _without_overlaps(batch, rows, matcher.stays[key], edited)
    _warn_of_ignored_status(batch, accepted)

    unit_rows += [(row, installation.unit) for row, installation in accepted]
    units = _store_units(batch, unit_rows, _newly_installed(accepted), matcher.units)
    entries = []
    for row, installation in accepted:
        fields = ("station", "location", "start", "end")
        values = {name: getattr(installation, name) for name in fields}
        values["unit"] = units[installation.unit.identity]
        entries.append((row.line, values))
    changed = upsert(batch, Installation, ["unit", "start"], entries, stored)
    _warn_of_place_conflicts(batch, {installation.pk for installation in changed})


def _newly_installed(rows: list[InstallationRow]) -> set[str]:
    """Return the identities of the units that the rows give a new installation.

    An ended installation of a unit on record is only its past, and doesn't count.
    """
    identities = set()
    for _, installation in rows:
        is_past = installation.end and installation.unit.pk
        if not installation.pk and not is_past:
            identities.add(installation.unit.identity)
    return identities


def _warn_of_ignored_status(batch: Batch, rows: list[InstallationRow]) -> None:
    now = times.now()
    not_installed = (StockState.SPARE, StockState.IN_REPAIR, StockState.RETIRED)
    file_columns.warn_of(
        batch,
        sorted(
            row.line
            for row, installation in rows
            if row["status"] in not_installed and installation.holds(now)
        ),
        "units count as installed, whatever their status, until their installation has an end",
    )


def _warn_of_place_conflicts(batch: Batch, changed_ids: set[int]) -> None:
    if not changed_ids:
        return
    for conflict in conflicts.place_conflicts(installations()):
        if {conflict.earlier.pk, conflict.later.pk} & changed_ids:
            batch.warn(str(conflict))


def _read(
    batch: Batch, matcher: UnitMatcher
) -> tuple[list[tuple[Row, Unit]], dict[str, list[InstallationRow]]]:
    """Return the rows that give a unit alone and, by unit identity, those that install one."""
    places = code_columns.Places(named=True)
    alone: list[tuple[Row, Unit]] = []
    installed: dict[str, list[InstallationRow]] = defaultdict(list)
    for row in batch.rows:
        with batch.at(row.line):
            station = places.station(row, row.values.get("station", batch.options.station))
            unit = matcher.unit(row, station)
            if station is None:
                alone.append((row, unit))
                continue
            installation = (
                copy.copy(matcher.stays[unit.identity].get(row["start"])) or Installation()
            )
            installation.unit, installation.station, installation.start = (
                unit,
                station,
                row["start"],
            )
            if "location" in row.values:
                installation.location = row["location"] or ""
            installation.end = row.values.get("end", installation.end)
            conflicts.verify(installation)
            installed[unit.identity].append((row, installation))
    file_columns.warn_of(
        batch,
        [row.line for row, _ in alone if row["location"] or row["start"] or row["end"]],
        "rows without a station record the unit alone, not their location or dates",
    )
    return alone, installed


def _fill_in_makes(batch: Batch) -> None:
    """Give each stored unit without a make the one that the file gives its model and serial."""
    makes: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for row in batch.rows:
        if row["make"] and not identity.is_unknown(row["serial"]):
            makes[fold(row["model"]), fold(row["serial"])][fold(row["make"])] = row["make"]
    identities = set(Unit.objects.values_list("identity", flat=True))
    changes = []
    for unit in Unit.objects.filter(make=""):
        file_makes = list(makes.get((fold(unit.model), fold(unit.serial)), {}).values())
        if (
            len(file_makes) == 1
            and (key := identity.unit_key(file_makes[0], unit.model, unit.serial)) not in identities
        ):
            before = history.snapshot(unit)
            unit.make, unit.identity = file_makes[0], key
            unit.save()
            changes.append(history.change(unit, before, batch.actor, batch.source))
    history.write([change for change in changes if change])
    batch.updated += len(changes)


def _without_overlaps(
    batch: Batch, rows: list[InstallationRow], stored: InstallationsByStart, edited: set[str]
) -> list[InstallationRow]:
    """Return one unit's rows, less those that put it in two places, which are refused.

    They are judged together, so a file may end one installation and begin the next in any order.
    """
    by_start: dict[datetime | None, InstallationRow] = {}
    for row, installation in rows:
        first_row, first = by_start.get(installation.start, (row, installation))
        if (first.station_id, first.location) != (installation.station_id, installation.location):
            with batch.at(row.line):
                raise conflicts.double_installation_refusal(first, f"line {first_row.line}")
        else:
            if first.end != installation.end:
                batch.warn(
                    f"line {row.line} has the same key as line {first_row.line}, and replaces it"
                )
            by_start[installation.start] = row, installation
    changed = {
        start: entry
        for start, entry in by_start.items()
        if start not in stored
        or (entry[1].end != stored[start].end and str(stored[start].pk) not in edited)
    }
    while refused := _find_overlaps(changed, stored):
        for start, refusal in refused.items():
            del changed[start]
            with batch.at(by_start.pop(start)[0].line):
                raise refusal
    return list(by_start.values())


def _find_overlaps(
    changed: dict[datetime | None, InstallationRow], stored: InstallationsByStart
) -> dict[datetime | None, Refusal]:
    """Return, by start, a refusal for each new or changed installation that overlaps another.

    It stops at a refused update, whose stored dates then stand, so the rest need judging again.
    """
    accepted = [
        (installation.span, installation, "")
        for start, installation in stored.items()
        if start not in changed
    ]
    refused: dict[datetime | None, Refusal] = {}
    for start, (row, installation) in sorted(
        changed.items(), key=lambda item: item[0] not in stored
    ):
        low, high = installation.span
        rivals = (
            rest
            for (begin, end), *rest in accepted
            if intervals.intersect([(low, high)], [(begin, end)])
        )
        rival: Any = next(rivals, None)
        if rival is None:
            accepted.append(((low, high), installation, f"line {row.line}"))
            continue
        refused[start] = conflicts.double_installation_refusal(*rival)
        if start in stored:
            break
    return refused


def _store_units(
    batch: Batch, rows: list[tuple[Row, Unit]], installed: set[str], stored: dict[str, Unit]
) -> dict[str, Unit]:
    """Add or update the rows' units, and return all units by identity.

    A unit that is newly `installed` stops being a spare, unless its row gives a status.
    """
    entries: dict[str, tuple[int, dict[str, Any]]] = {}
    for row, unit in rows:
        naming_fields = {
            name: getattr(unit, name) for name in ("identity", "make", "model", "serial")
        }
        stock_state = {"shelf": StockState.REMOVED.value} if unit.identity in installed else {}
        values = entries.setdefault(unit.identity, (row.line, naming_fields | stock_state))[1]
        values |= {name: row[name] for name in ("kind", "note") if row[name]}
        if row["status"] in StockState.values:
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
        code_columns.NETWORK,
        naming.station(),
        code_columns.location_column(
            "The location code, or any name for its place at the station.", 40
        ),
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
                ["installed", *StockState.values],
                dict.fromkeys(("active", "deployed", "in_service"), "installed")
                | {"repair": "in_repair", "in_stock": "spare", "scrapped": "retired"},
            ),
            "What the unit is when not installed: spare, in repair, retired or removed.",
        ),
        Column("note", text(2000, lines=True), "About the unit.", aliases=("notes",)),
    ),
    load,
    undoing=EquipmentUndoing(),
    # A row makes two records, a unit and its installation.
    max_rows=30_000,
)
