from itertools import groupby

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from arraycenter.output.shape import Column, Table
from arraycenter.web.gate import requires
from calibrations import plots
from calibrations.listing import RESULTS, results
from dashboard.views.station import LISTED, recent_uptime, shares
from maintenance.listing import WORK_ORDERS, work_orders
from monitoring.defects.listing import DEFECTS, defects
from reports.uptime import Tally
from stations.models import Channel


@requires("read")
def page(request: HttpRequest, code: str) -> HttpResponse:
    channel = get_object_or_404(Channel.objects.select_related("station"), code=code)
    period, uptime = recent_uptime(channel.station)
    series = groupby(
        channel.results.order_by("-quantity", "unit", "time"), lambda r: (r.quantity, r.unit)
    )
    own_defects = defects().filter(channel=channel)
    context = {
        "channel": channel,
        "open_defects": own_defects.filter(closed=None),
        "headlines": shares(uptime.channels.get(code, Tally()), period, channel=code),
        "figures": [plots.history(list(own)) for _, own in series],
        "results": RESULTS.table(
            results().filter(channel=channel)[:LISTED],
            without=["channel"],
            empty="This channel has not been calibrated.",
        ),
        "defects": DEFECTS.table(own_defects[:50], without=["channel"], empty="None is on record."),
        "orders": WORK_ORDERS.table(
            work_orders().filter(channel=channel)[:LISTED],
            only=["number", "state", "title", "opened", "completed"],
            empty="None is on record.",
        ),
        "epochs": Table.of(
            channel.epochs.all(),
            Column("start", kind="time"),
            Column("end", kind="time"),
            Column("system"),
            Column("tolerance_profile", "Profile"),
            Column("sample_rate", "Rate", "number", "Hz"),
            Column("sensor", kind="prose"),
        ),
    }
    return render(request, "dashboard/channel.html", context)
