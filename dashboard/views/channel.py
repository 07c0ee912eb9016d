"""A channel's summary: its calibrations, defects, work orders and epochs."""

from itertools import groupby

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from arraycenter.output.shape import Column, Table
from arraycenter.web.permissions import actor_of, requires
from calibrations import plots
from calibrations.listing import RESULTS, results
from dashboard import tables
from dashboard.views.station import LISTED, recent_uptime, shares
from maintenance import retests
from maintenance.listing import WORK_ORDERS, work_orders
from monitoring.defects.listing import defects
from stations import epoch_dates
from stations.models import Channel
from waveforms import expected_epochs
from waveforms.availability_arithmetic import Tally


@requires("read")
def page(request: HttpRequest, code: str) -> HttpResponse:
    channel = get_object_or_404(Channel.objects.select_related("station"), code=code)
    period, uptime = recent_uptime(channel.station)
    series = groupby(
        channel.results.order_by("-quantity", "unit", "time"), lambda r: (r.quantity, r.unit)
    )
    channel_defects = defects().filter(channel=channel)
    open_defects = list(channel_defects.filter(closed=None))
    waiting = retests.awaiting(open_defects)
    context = {
        "channel": channel,
        "uncounted": expected_epochs.why_not_counted(channel),
        "overlapping": epoch_dates.overlapping(list(channel.epochs.all())),
        "open_defects": open_defects,
        "waiting": waiting,
        "state": "awaiting retest" if len(waiting) == len(open_defects) else "defective",
        "headlines": shares(uptime.channels.get(code, Tally()), period, channel=code),
        "figures": [plots.history(list(series_results)) for _, series_results in series],
        "results": RESULTS.table(
            results().filter(channel=channel)[:LISTED],
            without=["channel"],
            empty="This channel has not been calibrated.",
        ),
        "defects": tables.defects(channel_defects[:50], actor_of(request), without=["channel"]),
        "orders": WORK_ORDERS.table(
            work_orders().filter(channel=channel)[:LISTED],
            only=["number", "state", "title", "opened", "completed"],
            empty="None is on record.",
        ),
        "epochs": Table.from_records(
            channel.epochs.all(),
            Column("start", kind="time"),
            Column("end", kind="time"),
            Column("system"),
            Column("tolerance_profile", "Profile"),
            Column("sample_rate", "Rate", "number", "Hz"),
            Column("sensor", kind="prose"),
            Column("types", kind="prose"),
            Column(
                "edit",
                "Change",
                source=lambda _: "Edit",
                link=lambda epoch: reverse("edit-epoch", args=[code, epoch.pk]),
                shown=actor_of(request).may("operate"),
            ),
        ),
    }
    return render(request, "dashboard/channel.html", context)
