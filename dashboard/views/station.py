from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from arraycenter import times
from arraycenter.output.shape import LINKS, Column, Headline, Table
from arraycenter.periods import Period
from arraycenter.web.gate import requires
from calibrations.listing import results
from dashboard import health
from dashboard.snapshot import DAYS
from maintenance.listing import UNFINISHED, WORK_ORDERS, work_orders
from monitoring.defects.listing import DEFECTS, defects
from monitoring.interruptions.listing import INTERRUPTIONS, interruptions
from reports.builders import availability
from reports.catalogue import rows_behind
from reports.uptime import StationUptime, Tally
from stations.models import Station, epoch_at

LISTED = 8


def recent_uptime(station: Station) -> tuple[Period, StationUptime]:
    period = Period.parse(None, None, timedelta(days=DAYS))
    measured = availability.measure(period, Station.objects.filter(pk=station.pk))
    return period, measured.get(station.code, StationUptime())


def shares(tally: Tally, period: Period, **subject: str) -> list[Headline]:
    return [
        Headline(
            availability.AVAILABILITY,
            tally.availability_pct,
            f"{DAYS} days",
            rows_behind("interruptions", period, **subject),
        ),
        Headline(
            availability.USABLE,
            tally.usable_pct,
            f"{DAYS} days, without defects",
            rows_behind("defects", period, **subject),
        ),
    ]


@requires("read")
def page(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    period, uptime = recent_uptime(station)
    link = rows_behind("interruptions", period, station=code, cause="telemetry")
    context = {
        "station": station,
        "health": health.assess(Station.objects.filter(pk=station.pk))[0],
        "headlines": [
            *shares(uptime.total, period, station=code),
            Headline(availability.LINK, uptime.link.availability_pct, f"{DAYS} days", link),
        ],
        "status": _status(station),
        "channels": _channels(station, uptime),
        "defects": DEFECTS.table(
            defects().filter(channel__station=station, closed=None), without=["state", "closed"]
        ),
        "orders": WORK_ORDERS.table(
            work_orders().filter(UNFINISHED, station=station),
            only=["number", "state", "title", "opened"],
            empty="No work order is open.",
        ),
        "interruptions": INTERRUPTIONS.table(
            interruptions().filter(station=station)[:LISTED],
            without=["station"],
            empty="None is logged.",
        ),
    }
    return render(request, "dashboard/station.html", context)


def _status(station: Station) -> Table:
    return Table.of(
        station.series.order_by("metric"),
        Column("metric"),
        Column("value", kind="number"),
        Column("unit"),
        Column("time", kind="time", aged=True),
        empty="No status has come in. Stations send it to /api/v1/status/.",
    )


def _channels(station: Station, uptime: StationUptime) -> Table:
    now = times.now()
    defective = set(
        defects().filter(channel__station=station, closed=None).values_list("channel", flat=True)
    )
    judged = set(
        results()
        .filter(channel__station=station)
        .exclude(within=None)
        .order_by()
        .values_list("channel", flat=True)
        .distinct()
    )
    rows: list[dict[str, Any]] = []
    for channel in station.channels.prefetch_related("epochs"):
        epoch, tally = (
            epoch_at(list(channel.epochs.all()), now),
            uptime.channels.get(channel.code, Tally()),
        )
        state = (
            "defective"
            if channel.pk in defective
            else "in tolerance"
            if channel.pk in judged
            else "untested"
        )
        rows.append(
            {
                "channel": channel.code,
                "state": "ended" if epoch and epoch.end and epoch.end <= now else state,
                "system": epoch and epoch.system,
                "sample_rate": epoch and epoch.sample_rate,
                "availability_pct": tally.availability_pct,
                "usable_pct": tally.usable_pct,
                LINKS: {"channel": channel.get_absolute_url()},
            }
        )
    rows.sort(key=lambda row: (row["state"] != "defective", row["state"] == "ended"))
    columns = (
        Column("channel"),
        Column("state", "Calibration", "state"),
        Column("system"),
        Column("sample_rate", "Rate", "number", "Hz"),
        availability.AVAILABILITY,
        availability.USABLE,
    )
    return Table(
        "channels", "Channels", columns, rows, empty="The inventory lists no channel here."
    )
