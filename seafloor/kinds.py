"""Taking in deployments: from obsinfo's files, from StationXML's comments, or from a table."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Any

from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake import columns, option_hints, raw_rows
from arraycenter.intake.columns import Column
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.options import Options
from arraycenter.intake.rows import MAX_HELD_ROWS, Row, Table
from arraycenter.intake.upsert import Entry, upsert
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Import
from maintenance.equipment import kinds as equipment
from seafloor import clock_columns, clocks, deployments, stationxml_comments
from seafloor.clocks import Clock
from seafloor.models import Deployment, clock_fields
from seafloor.obsinfo import network
from seafloor.obsinfo.network import Campaign, CampaignStation
from seafloor.retiming import NO_NETWORK
from stations import code_columns, codes
from stations import columns as naming
from stations import kinds as inventory
from stations.formats import stationxml
from stations.formats.stationxml import StationXmlTable
from stations.models import Station

_OF_THE_SITE = ("name", "latitude", "longitude", "elevation")


def read_obsinfo(content: bytes, options: Options) -> Table:
    table = network.read(content, options, _ingested_text)
    if table.rows and not table.rows[0]["network"]:
        code = _network_for(table, options)
        for row in table.rows:
            row.values["network"] = code
    return table


def _ingested_text(name: str) -> str | None:
    files = Import.objects.filter(kind__in=["deployments", "inventory"], name=name)
    with suppress(Import.DoesNotExist, OSError, Refusal):
        return raw_rows.decode(files.latest("pk").path.read_bytes())[0]
    return None


def _network_for(table: Campaign, options: Options) -> str:
    """Return a network code for a file that leaves it to a reference, and warn of it."""
    if options.station:
        return codes.code(options.station.partition(".")[0])
    in_file = {(site.row["station"], site.row["start"]) for site in table.sites}
    dated = [
        *Station.objects.values_list("code", "start"),
        *Deployment.objects.values_list("station__code", "start"),
    ]
    networks = {
        code.split(".")[0] for code, start in dated if (code.split(".")[1], start) in in_file
    }
    if len(networks := networks - {NO_NETWORK}) == 1:
        code = networks.pop()
        explanation = f"{code} is used, which has its stations with the same start"
    else:
        code = NO_NETWORK
        explanation = option_hints.compose(
            f"{code} stands in for it. To use another, ingest the network's file first, "
            "or give one of the stations as NET.STA with ",
            option_hints.STATION,
        )
    table.warnings.insert(
        0, option_hints.compose("the file does not give the network's code: ", explanation)
    )
    return code


def load_with_inventory(batch: Batch) -> None:
    """Store the deployments of an inventory file, if it has any."""
    if isinstance(batch.table, Campaign):
        _load_sites(batch, batch.table.sites)
    elif isinstance(batch.table, StationXmlTable):
        _load_sites(batch, stationxml_comments.sites(batch.table))


def load(batch: Batch) -> None:
    acquire_lock(Lock.INVENTORY)
    if isinstance(batch.table, Campaign | StationXmlTable):
        inventory.load(batch)
    else:
        _load_table(batch)


def _load_table(batch: Batch) -> None:
    places = code_columns.Places()
    stored_by_key = _stored_by_key()
    # They are in order of start, so each station's latest is the one that stays.
    latest = dict(stored_by_key.keys())
    sites = []
    for row in batch.rows:
        with batch.at(row.line):
            code = _station_code(row, places)
            if not (start := row["start"] or latest.get(code)):
                raise FieldRefusal("start", f"{code} has no deployment yet, so give its start")
            stored = stored_by_key.get((code, start)) or Deployment()
            deployments.verify(Deployment(start=start, end=row["end"]))
            values = dict(zip(("network", "station"), code.split("."), strict=True))
            values |= row.given("end") | {name: row[name] for name in _OF_THE_SITE}
            values = {k: v for k, v in values.items() if v is not None or k == "end"}
            station_row = Row(row.line, values | {"start": start})
            sites.append(
                CampaignStation(
                    station_row, clock_columns.updated_clock(stored.clock, row.values), []
                )
            )
    _load_as(batch, inventory.INVENTORY, [site.row for site in sites])
    _load_sites(batch, sites, as_given=True)


def _stored_by_key() -> dict[tuple[str, datetime], Deployment]:
    """Return the stored deployments by their station's code and their start."""
    return {
        (deployment.station.code, deployment.start): deployment
        for deployment in deployments.stored()
    }


def _station_code(row: Row, places: code_columns.Places) -> str:
    """Return a row's NET.STA.

    A row with a position may bring a new station, and any other must name a known one.
    """
    network_code, _, station = row["station"].rpartition(".")
    if (network_code or row["network"]) and row["latitude"] is not None:
        return f"{codes.code(network_code or row['network'])}.{codes.code(station)}"
    return str(places.station(row, row["station"]))


def _load_sites(batch: Batch, sites: list[CampaignStation], *, as_given: bool = False) -> None:
    if not sites:
        return
    stored_by_key = _stored_by_key()
    entries = _entries(batch, sites, stored_by_key, as_given=as_given)
    key = ["station", "start"]
    changed = upsert(batch, Deployment, key, entries, stored_by_key.values(), deployments.verify)
    new = [d for d in changed if (d.station.code, d.start) not in stored_by_key]
    deployments.mark_offline(new, batch.actor, batch.source)
    _load_equipment(batch, sites)
    _warn(batch, {(values["station"].pk, values["start"]) for _, values in entries})


def _entries(
    batch: Batch,
    sites: list[CampaignStation],
    stored_by_key: dict[tuple[str, datetime], Deployment],
    *,
    as_given: bool,
) -> list[Entry]:
    """Return the line and the fields of each deployment whose station is in the inventory."""
    stations = {station.code: station for station in Station.objects.all()}
    entries: list[Entry] = []
    for row, clock, _ in sites:
        if (station := stations.get(f"{row['network']}.{row['station']}")) is None:
            continue
        values: dict[str, Any] = {"station": station, "start": row["start"], **row.given("end")}
        stored = stored_by_key.get((station.code, row["start"]))
        if clock and stored and not as_given and _is_earlier(clock, stored.clock):
            batch.warn(f"line {row.line}: {stored} keeps its syncs, of which the file lacks some")
        elif clock:
            values |= clock_fields(clock)
        entries.append((row.line, values))
    return entries


def _is_earlier(clock: Clock, stored: Clock) -> bool:
    """Return whether a clock only lacks syncs that the stored one has.

    A file from before the recovery, coming late, must not take the last sync away.
    """
    return not clock.usable and set(clock.points) < set(stored.points)


def _load_equipment(batch: Batch, sites: list[CampaignStation]) -> None:
    rows = [
        Row(
            part.line,
            {name: getattr(part, name) for name in ("kind", "make", "model", "serial", "location")}
            | site.row.given("network", "station", "start", "end"),
        )
        for site in sites
        for part in site.parts
    ]
    if rows:
        acquire_lock(Lock.EQUIPMENT)
        _load_as(batch, equipment.EQUIPMENT, rows, aside="the unit is left out")


def _load_as(batch: Batch, kind: Kind, rows: list[Row], aside: str = "") -> None:
    """Load rows of another kind as part of this file. With `aside`, their problems only warn."""
    part = replace(batch, table=Table(rows, warnings=batch.table.warnings))
    kind.load(part)
    batch.created, batch.updated, batch.unchanged = part.created, part.updated, part.unchanged
    for problem in part.table.problems:
        if aside:
            batch.warn(f"line {problem.line}: {aside}: {problem.cause}")
        else:
            batch.table.problems.append(problem)


def _warn(batch: Batch, keys: set[tuple[int, Any]]) -> None:
    """Warn of missing or implausible syncs in these deployments, and of overlaps at their
    stations.
    """
    by_station = defaultdict(list)
    for deployment in deployments.stored():
        by_station[deployment.station_id].append(deployment)
        state, reason = deployment.finding
        flagged = state in clocks.FLAGGED
        if flagged and (deployment.station_id, deployment.start) in keys:
            batch.warn(f"{deployment}: {state} sync: {reason}")
    for station in sorted({station for station, _ in keys}):
        for earlier, later in pairwise(by_station[station]):
            if earlier.end is None or earlier.end > later.start:
                batch.warn(f"{earlier} has not ended when {later} begins: end it, or remove one")


OBSINFO = Format(network.recognises, read_obsinfo, "obsinfo network or subnetwork YAML or JSON")

DEPLOYMENTS = Kind(
    "deployments",
    "Ocean-bottom stations and their clocks: obsinfo's YAML, JSON or StationXML, or a table.",
    (
        code_columns.NETWORK,
        naming.station(required=True),
        Column("start", columns.time, "When it was deployed. Empty for its latest deployment."),
        Column("end", columns.end_time, "When it was recovered. Empty while it is at sea."),
        *(column for column in naming.INVENTORY if column.name in _OF_THE_SITE),
        *clock_columns.COLUMNS,
    ),
    load,
    formats=(Format(stationxml.recognises, stationxml.read, "StationXML"), OBSINFO),
    undoing=inventory.INVENTORY.undoing,
    max_rows=MAX_HELD_ROWS,
)
