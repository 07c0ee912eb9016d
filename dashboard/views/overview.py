from collections import Counter

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from arraycenter.output.shape import Column, Headline
from arraycenter.templatetags.display import age
from arraycenter.web.gate import requires
from dashboard import health, snapshot
from dashboard import map as station_map
from maintenance.listing import UNFINISHED, WORK_ORDERS, work_orders
from monitoring.defects.listing import DEFECTS, defects
from stations.models import Station

LISTED = 8
PERCENT = Column("availability", f"Availability, {snapshot.DAYS} days", "number", "%", 2)


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    healths = [h for h in health.assess(Station.objects.all()) if h.state != "closed"]
    figures = snapshot.current()
    for item in healths:
        item.availability_pct = figures.figures["stations"].get(item.station.code)
    states = Counter(item.state for item in healths)
    open_defects, open_orders = defects().filter(closed=None), work_orders().filter(UNFINISHED)
    others = ", ".join(f"{count} {state}" for state, count in states.items() if state != "healthy")
    context = {
        "tiles": [(item, PERCENT.show(item.availability_pct)) for item in healths],
        "has_stations": bool(healths) or Station.objects.exists(),
        "days": snapshot.DAYS,
        "map": station_map.draw(healths),
        "headlines": [
            Headline(
                Column("healthy", "Healthy stations", "count", f"of {len(healths):,}"),
                states["healthy"],
                others,
                reverse("stations"),
            ),
            Headline(
                PERCENT,
                figures.figures["availability_pct"],
                f"worked out {age(figures.computed)}",
                reverse("report", args=["availability"]),
            ),
            Headline(
                Column("defects", "Open defects", "count"),
                open_defects.count(),
                f"at {sum(bool(h.defects) for h in healths)} stations",
                reverse("defects") + "?state=open",
            ),
            Headline(
                Column("orders", "Open work orders", "count"),
                open_orders.count(),
                f"{sum(h.work_orders for h in healths):,} at stations",
                reverse("work-orders") + "?state=unfinished",
            ),
        ],
        "defects": DEFECTS.table(
            open_defects[:LISTED],
            only=["channel", "quantity", "value", "unit", "opened"],
            empty="No defect is open.",
        ),
        "orders": WORK_ORDERS.table(
            open_orders[:LISTED],
            only=["number", "title", "station", "opened"],
            empty="No work order is open.",
        ),
    }
    return render(request, "dashboard/overview.html", context)
