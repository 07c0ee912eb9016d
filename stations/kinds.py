"""Taking in the inventory."""

from collections import defaultdict
from datetime import datetime
from itertools import product
from math import inf
from typing import Any

from django.db.models import F, Q

from arraycenter import database
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.rows import MAX_ROWS, Problem, Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import upsert
from stations import codes, columns, epoch_rows, hooks, systems
from stations.columns import POSITION
from stations.corrections import Corrections
from stations.formats import station_text, stationxml
from stations.models import Channel, Epoch, Station
from stations.undo import InventoryUndoing

_SITE_TEXT = ("name", "group", "link", "datalogger")
_FOR_ALL_TIME = ("group", "link", "heartbeat_s")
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
    before = dict(stations)
    stations |= {s.code: s for s in upsert(batch, Station, ["code"], entries, stations.values())}
    channels = {channel.code: channel for channel in Channel.objects.all()}
    rows = [
        (f"{site}.{row['location'] or ''}.{row['channel']}", stations[site], row)
        for site, own in sites.items()
        for row in epoch_rows.settle(site, own, batch)
    ]
    rows += _common_channels(sites, stations, channels, batch)
    fresh = {
        code: Channel(code=code, station=site) for code, site, _ in rows if code not in channels
    }
    Channel.objects.bulk_create(fresh.values(), batch_size=1000)
    channels |= fresh
    corrections = Corrections(batch, sites)
    _store_epochs(batch, [(channels[code], row) for code, _, row in rows], corrections)
    # A file of deployments gives one deployment's dates, and corrects none of the station's.
    if batch.source.kind == "inventory":
        corrections.move_starts(before)
    hooks.inventory_loading.send(batch)
    if batch.options.dry_run or batch.created:
        _warn_of_bare([stations[code] for code in sites], channels, batch)
    if batch.options.dry_run or batch.created or batch.updated:
        _warn_of_outside([stations[code] for code in sites], batch)
        _warn_of_triggered([(code, row) for code, _, row in rows], batch)


def _store_epochs(batch: Batch, rows: list[tuple[Channel, Row]], corrections: Corrections) -> None:
    stored = list(Epoch.objects.select_related("channel"))
    spell = Spellings(
        codes.SYSTEMS, (epoch.system for epoch in stored), database.distinct(Epoch, "profile")
    )
    known: dict[int, dict[datetime | None, Epoch]] = defaultdict(dict)
    for epoch in stored:
        known[epoch.channel_id][epoch.start] = epoch
    given = defaultdict(list)
    for channel, row in rows:
        given[channel.pk].append(row)
    gave_way = corrections.replace_epochs(stored, given)
    entries = []
    for channel, row in rows:
        for start in _starts(row, list(known[channel.pk])):
            old = known[channel.pk].get(start)
            if old and epoch_rows.has_no_length(row) and old.end != start:
                batch.warn(f"line {row.line} gives the epoch {old} no length, and is left out")
                continue
            values = _epoch(channel, start, row, old, gave_way.get(channel.pk, []))
            for name in values.keys() & {"system", "profile"}:
                values[name] = spell(values[name])
            entries.append((row.line, values))
    upsert(batch, Epoch, ["channel", "start"], entries, stored)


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


def _warn_of_outside(stations: list[Station], batch: Batch) -> None:
    early = Q(start__lt=F("channel__station__start"))
    late = Q(end__gt=F("channel__station__end")) | Q(end=None, channel__station__end__isnull=False)
    outside: set[str] = set()
    for chunk in database.chunks(stations):
        epochs = Epoch.objects.filter(early | late, channel__station__in=chunk)
        outside.update(epochs.values_list("channel__code", flat=True))
    if outside:
        batch.warn(
            "channels with epochs that reach outside their station's dates, where no data is "
            f"expected: {_some(outside)}"
        )


def _warn_of_triggered(rows: list[tuple[str, Row]], batch: Batch) -> None:
    triggered = {code for code, row in rows if systems.is_triggered(row["types"] or "")}
    if triggered:
        batch.warn(
            "channels declared triggered, which count in availability only once their data proves "
            f"continuous or an operator expects them: {_some(triggered)}"
        )


def _some(channels: set[str]) -> str:
    named = ", ".join(sorted(channels)[:3])
    return f"{named} and {len(channels) - 3:,} more" if len(channels) > 3 else named


def _rank(row: Row) -> tuple[Any, ...]:
    """Rows about the station itself lead, the most recent first. One of no length comes last."""
    recency = -row["start"].timestamp() if row["start"] else inf
    among_twins = () if row["channel"] else epoch_rows.precedence(row)
    return bool(row["channel"]), epoch_rows.has_no_length(row), recency, among_twins


def _station(stored: Station, rows: list[Row], batch: Batch) -> dict[str, Any]:
    """Return a station's values, from its rows."""
    rows = sorted(rows, key=_rank)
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
        # A position or a name may change from epoch to epoch, but not within one.
        if name not in _FOR_ALL_TIME:
            other = next((row for row in given if _contradicts(row, given[0], name)), None)
        if other:
            batch.warn(
                f"line {other.line} gives {code} another {name}; line {given[0].line}'s is used"
            )
    if ends := [row["end"] for row in own if "end" in row.values]:
        values["end"] = None if None in ends else max(ends)
    return values


def _contradicts(row: Row, leader: Row, name: str) -> bool:
    if row["channel"] or epoch_rows.has_no_length(row):
        return False
    return bool(row["start"] == leader["start"] and row[name] != leader[name])


def _starts(row: Row, stored: list[datetime | None]) -> list[datetime | None]:
    """Which epochs a row is about. A file without starts is about those that the channel has."""
    if "start" in row.values or not stored:
        return [row["start"]]
    return stored[-1:] if "end" in row.values else stored


def _epoch(
    channel: Channel, start: datetime | None, row: Row, old: Epoch | None, replaced: list[Epoch]
) -> dict[str, Any]:
    """Return an epoch's values. A system that was chosen stays, and a default one follows the
    types and the unit. A new epoch inherits the choices made for the one that it replaces."""
    values = {"channel": channel, "start": start, **row.given("end", *_EPOCH_NUMBERS)}
    values |= row.given("profile", "sensor", "scale_unit", "types", empty="")
    types = values.get("types", old.types if old else "")
    unit = values.get("scale_unit", old.scale_unit if old else "")
    values["system"] = row["system"] or systems.default_system(channel.seed_code, types, unit)
    if old is None and replaced:
        old = replaced[-1]
        values.setdefault("profile", old.profile)
    if old and "system" not in row.values and old.system != old.default_system:
        values["system"] = old.system
    return values


INVENTORY = Kind(
    "inventory",
    "Stations and channel epochs: a table, StationXML or FDSN station text.",
    columns.INVENTORY,
    load,
    formats=(
        Format(stationxml.recognises, stationxml.read, "StationXML"),
        Format(station_text.recognises, station_text.read, "FDSN station text"),
    ),
    undoing=InventoryUndoing(),
    options=("network", "channels"),
)
