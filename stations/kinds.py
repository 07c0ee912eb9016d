"""Taking in the inventory."""

from collections import defaultdict
from datetime import datetime
from itertools import product
from math import inf
from typing import Any

from arraycenter import database, extensions
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.rows import MAX_ROWS, Problem, Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import Entry, upsert
from stations import codes, columns
from stations.columns import POSITION
from stations.formats import stationxml
from stations.models import Channel, Epoch, Station
from stations.undoing import Inventory

_SITE_TEXT = ("name", "group", "link", "datalogger")
_EPOCH_NUMBERS = (*POSITION, "sample_rate", "depth", "azimuth", "dip", "scale", "scale_frequency")


def load(batch: Batch) -> None:
    if not _options_fit(batch):
        return
    sites: dict[str, list[Row]] = {}
    for row in batch.rows:
        with batch.at(row.line):
            sites.setdefault(_checked_station(row, batch), []).append(row)
    stations = {station.code: station for station in Station.objects.all()}
    entries = [
        (own[0].line, _station(stations.get(code) or Station(code=code), own, batch))
        for code, own in sites.items()
    ]
    stations |= {s.code: s for s in upsert(batch, Station, ["code"], entries, stations.values())}
    channels = {channel.code: channel for channel in Channel.objects.all()}
    rows = [
        (f"{site}.{row['location'] or ''}.{row['channel']}", stations[site], row)
        for site, own in sites.items()
        for row in own
        if row["channel"]
    ]
    rows += _common_channels(sites, stations, channels, batch)
    fresh = {
        code: Channel(code=code, station=site) for code, site, _ in rows if code not in channels
    }
    Channel.objects.bulk_create(fresh.values(), batch_size=1000)
    channels |= fresh
    _store_epochs(batch, [(channels[code], row) for code, _, row in rows])
    for take in extensions.load_all("with-inventory").values():
        take(batch)
    if batch.options.dry_run or batch.created:
        _warn_of_bare([stations[code] for code in sites], channels, batch)


def _store_epochs(batch: Batch, rows: list[tuple[Channel, Row]]) -> None:
    stored = list(Epoch.objects.select_related("channel"))
    systems = {(epoch.channel_id, epoch.start): epoch.system for epoch in stored}
    spell = Spellings(codes.SYSTEMS, systems.values(), database.distinct(Epoch, "profile"))
    starts = defaultdict(list)
    for epoch in stored:
        starts[epoch.channel_id].append(epoch.start)
    epochs = [
        _epoch(channel, start, row, systems, spell)
        for channel, row in rows
        for start in _starts(row, starts[channel.pk])
    ]
    upsert(batch, Epoch, ["channel", "start"], epochs, stored)


def _options_fit(batch: Batch) -> bool:
    """A bad option refuses every row, since none can be stored as it was meant."""
    flag = "--network"
    try:
        codes.code(batch.options.network or "XX")
        flag = "--channels"
        if len(codes.listed_channels(batch.options.channels)) * len(batch.rows) > MAX_ROWS:
            raise Refusal(f"that makes more than {MAX_ROWS:,} channels: split the file")
    except Refusal as error:
        batch.table.problems += [Problem(row.line, "", f"in {flag}, {error}") for row in batch.rows]
        return False
    return True


def _checked_station(row: Row, batch: Batch) -> str:
    columns.check_order(row["start"], row["end"])
    if row["location"] and not row["channel"]:
        raise FieldRefusal("channel", "a row with a location needs a channel")
    network, _, station = batch.options.station.rpartition(".")
    written, _, station = (row["station"] or station).rpartition(".")
    if written and row["network"] not in (None, written):
        raise FieldRefusal("network", f"{row['station']} is not in {quoted(row['network'])}")
    network = row["network"] or written or batch.options.network or network
    if not network:
        raise FieldRefusal("network", "a value is required, here or with --network")
    return f"{codes.code(network)}.{codes.code(station)}"


def _common_channels(
    sites: dict[str, list[Row]],
    stations: dict[str, Station],
    known: dict[str, Channel],
    batch: Batch,
) -> list[tuple[str, Station, Row]]:
    """Rows for the channels that the sender gave to every station which lists none."""
    listed = codes.listed_channels(batch.options.channels)
    bare = [(site, own) for site, own in sites.items() if not any(row["channel"] for row in own)]
    rows = []
    for site, own in bare:
        station = stations[site]
        for row, (location, channel) in product(own, listed):
            code = f"{site}.{location}.{channel}"
            values = {name: value for name, value in row.values.items() if name not in POSITION}
            dates = {} if code in known else {"start": station.start, "end": station.end}
            rows.append((code, station, Row(row.line, dates | values | {"channel": channel})))
    if listed and len(bare) < len(sites):
        batch.warn(
            f"stations that keep the channels which the file gives them: {len(sites) - len(bare):,}"
        )
    return rows


def _warn_of_bare(stations: list[Station], channels: dict[str, Channel], batch: Batch) -> None:
    equipped = {channel.station_id for channel in channels.values()}
    if bare := [station.code for station in stations if station.pk not in equipped]:
        count = f"{len(bare):,} stations have" if bare[1:] else "1 station has"
        batch.warn(
            f"{count} no channels ({', '.join(bare[:3])}{', …' if bare[3:] else ''}). Availability "
            "is counted by channel, so their outages won't count: give channels with --channels"
        )


def _station(stored: Station, rows: list[Row], batch: Batch) -> dict[str, Any]:
    """A station from its rows. Those about the station itself lead, the most recent first."""
    rows = sorted(
        rows, key=lambda r: (bool(r["channel"]), -r["start"].timestamp() if r["start"] else inf)
    )
    own = [row for row in rows if not row["channel"]]
    code = stored.code
    values: dict[str, Any] = {"code": code}
    if starts := [row["start"] for row in own if "start" in row.values]:
        values["start"] = None if None in starts else min(filter(None, [*starts, stored.start]))
    if stored.dated and all(row["end"] and row["end"] <= stored.dated for row in rows):
        return values  # An earlier epoch that comes late says nothing of the station as it is.
    if not own or own[0]["start"] != stored.start:
        values["dated"] = max(filter(None, [rows[0]["start"], stored.dated]), default=None)
    for name in (*POSITION, *_SITE_TEXT, "heartbeat_s"):
        given = [row for row in rows if row[name] is not None]
        if given:
            values[name] = given[0][name]
        elif any(name in row.values for row in own):
            values[name] = "" if name in _SITE_TEXT else None
        other = next((row for row in given if row[name] != values[name]), None)
        if other and name in ("group", "link", "heartbeat_s"):
            batch.warn(
                f"line {other.line} gives {code} another {name}; line {given[0].line}'s is used"
            )
    if ends := [row["end"] for row in own if "end" in row.values]:
        values["end"] = None if None in ends else max(ends)
    return values


def _starts(row: Row, stored: list[datetime | None]) -> list[datetime | None]:
    """Which epochs a row is about. A file without starts is about those that the channel has."""
    if "start" in row.values or not stored:
        return [row["start"]]
    return stored[-1:] if "end" in row.values else stored


def _epoch(
    channel: Channel, start: datetime | None, row: Row, systems: dict[Any, str], spell: Spellings
) -> Entry:
    values = {"channel": channel, "start": start, **row.given("end", *_EPOCH_NUMBERS)}
    values |= row.given("profile", "sensor", "scale_unit", empty="")
    kept = None if "system" in row.values else systems.get((channel.pk, start))
    values["system"] = spell(row["system"] or kept or codes.system_of(row["channel"]))
    if "profile" in values:
        values["profile"] = spell(values["profile"])
    return row.line, values


INVENTORY = Kind(
    "inventory",
    "Stations and channel epochs: a table, StationXML or FDSN station text.",
    columns.INVENTORY,
    load,
    formats=(Format(stationxml.recognises, stationxml.read, "StationXML"),),
    undoing=Inventory(),
    options=("network", "channels"),
)
