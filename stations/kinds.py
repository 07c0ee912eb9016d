"""Taking in the inventory."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import product
from math import inf
from typing import Any

from django.db.models import QuerySet

from arraycenter import database
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake import option_hints
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.rows import MAX_ROWS, Problem, Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.spool import in_order
from arraycenter.intake.upsert import Record, upsert
from stations import codes, columns, epoch_rows, hooks, resp_epochs, systems
from stations.columns import POSITION
from stations.corrections import Corrections
from stations.formats import resp, seed, seiscomp, station_text, stationxml
from stations.models import Channel, Epoch, Station
from stations.uncounted import Uncounted
from stations.undo import InventoryUndoing

# About as many epochs are stored at a time.
PART_EPOCHS = 3000
_SITE_TEXT = ("name", "group", "link", "datalogger")
_FOR_ALL_TIME = ("group", "link", "heartbeat_s")
_EPOCH_NUMBERS = (*POSITION, "sample_rate", "depth", "azimuth", "dip", "scale", "scale_frequency")


def load(batch: Batch) -> None:
    """Store a file's stations, channels and epochs, and correct those that it replaces."""
    if not _options_fit(batch):
        return
    uncounted, with_own_channels = Uncounted(), 0
    for sites in _parts(batch):
        _load_part(batch, sites, uncounted)
        with_own_channels += sum(any(row["channel"] for row in rows) for rows in sites.values())
    if with_own_channels and codes.listed_channels(batch.options.channels):
        batch.warn(
            f"stations that keep the channels which the file gives them: {with_own_channels:,}"
        )
    hooks.inventory_loading.send(batch)
    uncounted.warn(batch)


def _parts(batch: Batch) -> Iterator[dict[str, list[Row]]]:
    """Yield the good rows by station, a few whole stations at a time, in the file's order."""
    order: dict[str, int] = {}
    by_station = in_order(
        _with_stations(batch),
        key=lambda item: order.setdefault(item[0], len(order)),
        weigh=lambda item: item[1].size(),
    )
    channels_a_row = len(codes.listed_channels(batch.options.channels)) or 1
    sites: dict[str, list[Row]] = {}
    count = 0
    for code, row in by_station:
        if count >= PART_EPOCHS and code not in sites:
            yield sites
            sites, count = {}, 0
        sites.setdefault(code, []).append(row)
        count += channels_a_row
    yield sites


def _with_stations(batch: Batch) -> Iterator[tuple[str, Row]]:
    for row in batch.rows:
        with batch.at(row.line):
            yield _checked_station(row, batch), row


def _load_part(batch: Batch, sites: dict[str, list[Row]], uncounted: Uncounted) -> None:
    """Store the rows of some stations. Only these stations' records are read."""
    before = {station.code: station for station in _among(Station.objects.all(), "code", sites)}
    stations = _store_stations(batch, sites, before)
    known = _among(Channel.objects.all(), "station", before.values())
    channels = {channel.code: channel for channel in known}
    rows = _channel_rows(sites, stations, batch)
    rows += _common_channels(sites, stations, channels, batch)
    channels |= _create_channels(rows, channels)
    stored = _among(Epoch.objects.select_related("channel"), "channel__station", before.values())
    corrections = Corrections(batch, sites)
    _store_epochs(batch, [(channels[code], row) for code, _, row in rows], stored, corrections)
    # A file of deployments gives one deployment's dates, and corrects none of the station's.
    if batch.source.kind == "inventory":
        corrections.move_starts(before)
    by_code = [(code, row) for code, _, row in rows]
    uncounted.note([stations[code] for code in sites], list(channels.values()), by_code)


def _among(records: QuerySet[Record], field: str, values: Iterable[object]) -> list[Record]:
    """Return the records whose field has one of these values."""
    return [
        record
        for chunk in database.chunks(values)
        for record in records.filter(**{f"{field}__in": chunk})
    ]


def _store_stations(
    batch: Batch, sites: dict[str, list[Row]], stored: dict[str, Station]
) -> dict[str, Station]:
    """Store the file's stations, and return them by code, as they now are."""
    entries = []
    for code, rows in sites.items():
        station = stored.get(code) or Station(code=code)
        entries.append((rows[0].line, _station_values(station, rows, batch)))
    changed = upsert(batch, Station, ["code"], entries, stored.values())
    return stored | {station.code: station for station in changed}


def _channel_rows(
    sites: dict[str, list[Row]], stations: dict[str, Station], batch: Batch
) -> list[tuple[str, Station, Row]]:
    """Return the channel's code, the station and the row of each epoch that the file gives."""
    return [
        (f"{site}.{row['location'] or ''}.{row['channel']}", stations[site], row)
        for site, rows in sites.items()
        for row in epoch_rows.settle(site, rows, batch)
    ]


def _create_channels(
    rows: list[tuple[str, Station, Row]], known: dict[str, Channel]
) -> dict[str, Channel]:
    """Store the channels that are not known yet, and return them by code."""
    fresh = {code: Channel(code=code, station=site) for code, site, _ in rows if code not in known}
    Channel.objects.bulk_create(fresh.values(), batch_size=1000)
    return fresh


def _store_epochs(
    batch: Batch, rows: list[tuple[Channel, Row]], stored: list[Epoch], corrections: Corrections
) -> None:
    usual_spelling = Spellings(
        codes.SYSTEMS, database.distinct(Epoch, "system"), database.distinct(Epoch, "profile")
    )
    known: dict[int, dict[datetime | None, Epoch]] = defaultdict(dict)
    for epoch in stored:
        known[epoch.channel_id][epoch.start] = epoch
    if resp_epochs.is_resp(batch):
        rows = [
            (channel, resp_epochs.completed(row, known[channel.pk].values(), batch))
            for channel, row in rows
        ]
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
            values = _epoch_values(channel, start, row, old, gave_way.get(channel.pk, []))
            for name in values.keys() & {"system", "profile"}:
                values[name] = usual_spelling(values[name])
            entries.append((row.line, values))
    upsert(batch, Epoch, ["channel", "start"], entries, stored)


def _options_fit(batch: Batch) -> bool:
    """Return whether the options are valid. A bad one refuses every row."""
    option = option_hints.NETWORK
    try:
        codes.code(batch.options.network or "XX")
        option = option_hints.CHANNELS
        if len(codes.listed_channels(batch.options.channels)) * len(batch.rows) > MAX_ROWS:
            raise Refusal(f"that makes more than {MAX_ROWS:,} channels: split the file")
    except Refusal as error:
        cause = option_hints.compose("in ", option, f", {error}")
        batch.table.problems += [Problem(row.line, "", cause) for row in batch.rows]
        return False
    return True


def _checked_station(row: Row, batch: Batch) -> str:
    columns.check_order(row["start"], row["end"])
    if row["location"] and not (row["channel"] or batch.options.channels):
        cause = "a row with a location needs a channel, here or with "
        raise FieldRefusal("channel", option_hints.compose(cause, option_hints.CHANNELS))
    network, _, station = batch.options.station.rpartition(".")
    written, _, station = (row["station"] or station).rpartition(".")
    if written and row["network"] not in (None, written):
        raise FieldRefusal("network", f"{row['station']} is not in {quoted(row['network'])}")
    network = row["network"] or written or batch.options.network or network
    if not network:
        raise FieldRefusal(
            "network",
            option_hints.compose("a value is required, here or with ", option_hints.NETWORK),
        )
    return f"{codes.code(network)}.{codes.code(station)}"


def _common_channels(
    sites: dict[str, list[Row]],
    stations: dict[str, Station],
    known: dict[str, Channel],
    batch: Batch,
) -> list[tuple[str, Station, Row]]:
    """Return rows for the channels that the options give to every station which lists none."""
    listed = codes.listed_channels(batch.options.channels)
    bare = [
        (site, station_rows)
        for site, station_rows in sites.items()
        if not any(row["channel"] for row in station_rows)
    ]
    rows = []
    for site, station_rows in bare:
        station = stations[site]
        for row, (location, channel) in product(station_rows, listed):
            code = f"{site}.{location or row['location'] or ''}.{channel}"
            # A row with a location is about one sensor's site, which has a position of its own.
            left_out = () if row["location"] else POSITION
            values = {name: value for name, value in row.values.items() if name not in left_out}
            dates = {} if code in known else {"start": station.start, "end": station.end}
            rows.append((code, station, Row(row.line, dates | values | {"channel": channel})))
    return rows


def _rank(row: Row) -> tuple[Any, ...]:
    """Return a sort key that puts the station's own rows first, the most recent leading.

    A row of no length comes after the others of its kind.
    """
    recency = -row["start"].timestamp() if row["start"] else inf
    among_twins = () if row["channel"] else epoch_rows.precedence(row)
    return bool(row["channel"]), epoch_rows.has_no_length(row), recency, among_twins


def _station_values(stored: Station, rows: list[Row], batch: Batch) -> dict[str, Any]:
    """Return a station's values, from its rows."""
    rows = sorted(rows, key=_rank)
    station_rows = [row for row in rows if not row["channel"]]
    values: dict[str, Any] = {"code": stored.code} | _station_start(stored, station_rows)
    if _all_ended_by(rows, stored.dated):
        return values  # An earlier epoch that comes late says nothing of the station as it is.
    if not station_rows or station_rows[0]["start"] != stored.start:
        values["dated"] = max(filter(None, [rows[0]["start"], stored.dated]), default=None)
    return (
        values
        | _station_details(stored.code, rows, station_rows, batch)
        | _station_end(station_rows)
    )


def _all_ended_by(rows: list[Row], time: datetime | None) -> bool:
    return time is not None and all(row["end"] and row["end"] <= time for row in rows)


def _station_start(stored: Station, station_rows: list[Row]) -> dict[str, Any]:
    """Return the earliest start as a field, or no field if the file has no such column."""
    starts = [row["start"] for row in station_rows if "start" in row.values]
    if not starts:
        return {}
    if None in starts:
        return {"start": None}
    return {"start": min(filter(None, [*starts, stored.start]))}


def _station_end(station_rows: list[Row]) -> dict[str, Any]:
    """Return the latest end as a field, or no field if the file has no such column."""
    ends = [row["end"] for row in station_rows if "end" in row.values]
    if not ends:
        return {}
    return {"end": None if None in ends else max(ends)}


def _station_details(
    code: str, rows: list[Row], station_rows: list[Row], batch: Batch
) -> dict[str, Any]:
    """Return each detail from the first row that gives it. Only its own rows can empty one."""
    values: dict[str, Any] = {}
    for name in (*POSITION, *_SITE_TEXT, "heartbeat_s"):
        given = [row for row in rows if row[name] is not None]
        if given:
            values[name] = given[0][name]
            _warn_of_conflict(code, name, given, batch)
        elif any(name in row.values for row in station_rows):
            values[name] = "" if name in _SITE_TEXT else None
    return values


def _warn_of_conflict(code: str, name: str, rows: list[Row], batch: Batch) -> None:
    leader = rows[0]
    if name in _FOR_ALL_TIME:
        conflicting = (row for row in rows if row[name] != leader[name])
    else:
        # A position or a name may change from epoch to epoch, but not within one.
        conflicting = (row for row in rows if _contradicts(row, leader, name))
    if other := next(conflicting, None):
        batch.warn(f"line {other.line} gives {code} another {name}; line {leader.line}'s is used")


def _contradicts(row: Row, leader: Row, name: str) -> bool:
    if row["channel"] or row["location"] != leader["location"] or epoch_rows.has_no_length(row):
        return False
    return bool(row["start"] == leader["start"] and row[name] != leader[name])


def _starts(row: Row, stored: list[datetime | None]) -> list[datetime | None]:
    """Return the starts of a row's epochs. A file without starts is about the stored ones."""
    if "start" in row.values or not stored:
        return [row["start"]]
    return stored[-1:] if "end" in row.values else stored


def _epoch_values(
    channel: Channel, start: datetime | None, row: Row, old: Epoch | None, replaced: list[Epoch]
) -> dict[str, Any]:
    """Return an epoch's values from its row.

    A system that was chosen stays, and a default one follows the types and the unit. A new epoch
    inherits the choices made for the one that it replaces.
    """
    values = {"channel": channel, "start": start, **row.given("end", *_EPOCH_NUMBERS)}
    values |= row.given("profile", "sensor", "scale_unit", "types", "polynomial", empty="")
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
    "Stations and channel epochs: a table, StationXML, dataless SEED, RESP or SeisComP XML.",
    columns.INVENTORY,
    load,
    formats=(
        Format(seiscomp.recognises, seiscomp.read, seiscomp.TITLE),
        Format(stationxml.recognises, stationxml.read, "StationXML"),
        Format(seed.recognises, seed.read, seed.TITLE),
        Format(resp.recognises, resp.read, resp.TITLE, joins=True),
        Format(station_text.recognises, station_text.read, "FDSN station text"),
    ),
    undoing=InventoryUndoing(),
    options=("network", "channels"),
    max_rows=columns.MAX_EPOCHS,
)
