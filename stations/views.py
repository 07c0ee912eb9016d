from django.http import HttpRequest, HttpResponse

from arraycenter.output.shape import Column
from arraycenter.web.gate import requires
from arraycenter.web.listing import Listing
from stations.filters import StationFilters
from stations.models import Station

STATIONS = Listing(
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
    "There are no stations yet. Import an inventory to add them.",
    "stations/stations.html",
)


@requires("read")
def stations(request: HttpRequest) -> HttpResponse:
    return STATIONS.respond(request, Station.objects.all())
