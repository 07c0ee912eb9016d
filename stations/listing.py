"""The lists of stations, channels and station services."""

from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from arraycenter.output.shape import Column, Table
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from stations import codes, hooks
from stations.filters import FeedFilters, StationFilters, network, station
from stations.models import Epoch, Station

_STATE = Column("state", kind="state")
_IN_HAND = Column("in_hand", "In hand", "prose")


class StationListing(Listing):
    """The list of stations, with the state of each and who has its problems."""

    def table(self, records: Any, **options: Any) -> Table:
        """Return the table. An export is an inventory to import again, so it has no state."""
        if isinstance(records, QuerySet):
            return super().table(records, **options)
        stations = list(records)
        table = super().table(stations, **options)
        asked = Station.objects.filter(pk__in=[listed.pk for listed in stations])
        states: dict[int, tuple[str, str, str]] = {}
        for answer in hooks.station_states.send(asked):
            states |= answer
        for listed, row in zip(stations, table.rows, strict=True):
            row["state"], _, row["in_hand"] = states.get(listed.pk, ("unknown", "", ""))
            if row["state"] == "closed":
                # A closed alarm is green, but a closed station has not been found well.
                row["state"] = "ended"
        added = [_STATE, _IN_HAND] if any(row["in_hand"] for row in table.rows) else [_STATE]
        return replace(table, columns=(*table.columns[:2], *added, *table.columns[2:]))


STATIONS = StationListing(
    "Stations",
    StationFilters,
    [
        Column("network"),
        Column(
            "station",
            source=lambda s: s.code.partition(".")[2],
            link="get_absolute_url",
            sort="code",
        ),
        Column("name", kind="prose", sort="name"),
        Column("group", sort="group"),
        Column("link", sort="link"),
        Column("latitude", kind="number", unit="°", digits=3, sort="latitude"),
        Column("longitude", kind="number", unit="°", digits=3, sort="longitude"),
        Column("elevation", kind="number", unit="m", sort="elevation"),
        Column("start", kind="time", shown=False),
        Column("end", "Closed", "time", sort="end"),
        Column("datalogger", shown=False),
        Column("heartbeat_s", kind="count", shown=False),
    ],
    "There are no stations yet. Add one, or import an inventory.",
    "stations/stations.html",
    imports="inventory",
)


class ChannelListFilters(filters.Filters):
    q = filters.search("channel__code", "sensor")
    network = network("channel__code")
    station = station("channel__station__code")
    system = filters.text("system", "System")
    start_field, end_field = "start", "end"


class InventoryListing(Listing):
    """The list of channels, with a row for each epoch. Its export is an inventory table."""

    def table(self, records: Any, **options: Any) -> Table:
        """Return the table of epochs. For an export, the stations' own rows come first."""
        epochs = super().table(records, **options)
        if not isinstance(records, QuerySet):
            return epochs
        stations = Station.objects.all()
        if records.query.has_filters():
            stations = stations.filter(pk__in=records.order_by().values("channel__station"))
        sites = Table.from_records(stations, *STATIONS.columns)
        given = {column.key for column in epochs.columns}
        more = [column for column in sites.columns if column.key not in given]
        for row in epochs.rows:
            row["location"] = codes.written_location(row["location"])
        # Programs read the export's columns by position, so the newest stay last.
        *leading, types, polynomial = epochs.columns
        return replace(
            epochs, columns=(*leading, *more, types, polynomial), rows=sites.rows + epochs.rows
        )


def _part(epoch: Epoch, index: int) -> str:
    return epoch.channel.code.split(".")[index]


CHANNELS = InventoryListing(
    "Channels",
    ChannelListFilters,
    [
        Column("network", source=lambda e: _part(e, 0)),
        Column(
            "station",
            source=lambda e: _part(e, 1),
            link="channel.station.get_absolute_url",
            sort="channel__code",
        ),
        Column("location", source=lambda e: _part(e, 2)),
        Column("channel", source=lambda e: _part(e, 3), link="channel.get_absolute_url"),
        Column("system", sort="system"),
        Column("profile", shown=False),
        Column("sample_rate", kind="number", unit="Hz", sort="sample_rate"),
        Column("start", kind="time", sort="start"),
        Column("end", kind="time", sort="end"),
        Column("sensor", kind="prose", sort="sensor"),
        *(
            Column(name, kind="number", unit=unit, shown=False)
            for name, unit in {
                "latitude": "°",
                "longitude": "°",
                "elevation": "m",
                "depth": "m",
                "azimuth": "°",
                "dip": "°",
                "scale": "",
                "scale_frequency": "Hz",
            }.items()
        ),
        Column("scale_unit", shown=False),
        Column("types", shown=False),
        Column("polynomial", shown=False),
    ],
    "There are no channels yet. Add a station, or import an inventory.",
    "stations/stations.html",
)


SERVICES = Listing(
    "Station services",
    FeedFilters,
    [
        Column("service", source=str, link="get_absolute_url", sort="url"),
        Column("state", kind="state"),
        Column("synced", "In step at", "time", aged=True, sort="synced"),
        Column("error", kind="prose"),
    ],
    "None yet. An administrator adds one, and the inventory then follows it.",
    "stations/services.html",
)
