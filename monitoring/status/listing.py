"""The list of log lines, with the filters that its pages and endpoint share."""

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from stations import filters as by


class LogFilters(filters.Filters):
    start_field = "time"
    q = filters.search("text")
    station = by.station("station__code")


LOG = Listing(
    "Station logs",
    LogFilters,
    [
        Column("time", kind="time", sort="time"),
        Column(
            "station", source="station.code", link="station.get_absolute_url", sort="station__code"
        ),
        Column("text", kind="prose"),
    ],
    "No log text has come in. It is read from LOG channels and from dataloggers' own files.",
    imports="status",
)
