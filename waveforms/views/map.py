"""The channels-by-days map, for the array, a station and a channel."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from arraycenter import times
from arraycenter.output.shape import Table
from arraycenter.web.gate import requires
from arraycenter.web.listing import paginate
from stations.models import Channel, Station
from waveforms import daily, matching, spans
from waveforms.filters import MapChoice
from waveforms.live import watch
from waveforms.models import Archive, Day, Stream
from waveforms.spans import DAY
from waveforms.views import lists
from waveforms.views.columns import AVAILABILITY, DAY_FIGURES

MAX_DAYS = 92


@requires("read")
def array(request: HttpRequest) -> HttpResponse:
    context = _map(request, MapChoice(request.GET)) | {
        "title": "Waveforms",
        "unknown": matching.unknown(Stream.objects.all()).count(),
        "failing": Archive.objects.exclude(error=""),
    }
    return render(request, "waveforms/map.html", context)


@requires("read")
def station(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Station, code=code)
    context = _map(request, MapChoice(request.GET.dict() | {"station": code, "channel": ""}))
    live = lists.live_table(watch.channels(Stream.objects.filter(station=code)))
    return render(request, "waveforms/station.html", context | {"station": site, "live": live})


@requires("read")
def channel(request: HttpRequest, code: str) -> HttpResponse:
    own = get_object_or_404(Channel, code=code)
    context = _map(request, MapChoice(request.GET.dict() | {"channel": code}))
    start, end = context.get("period", (0, 0))
    days = Day.objects.filter(stream__code=code, start__gte=start, start__lt=end)
    context |= {
        "channel": own,
        "live": lists.live_table(watch.channels(Stream.objects.filter(code=code))),
        "table": Table.of(days.select_related("stream"), lists.DATE, *DAY_FIGURES),
    }
    return render(request, "waveforms/channel.html", context)


def _map(request: HttpRequest, form: MapChoice) -> dict[str, Any]:
    context: dict[str, Any] = {
        "form": form,
        "narrowed": any(request.GET.get(name) for name in form.fields),
    }
    if not form.is_valid():
        return context
    asked = spans.whole_days(*form.period())
    start, end = period = (max(asked[0], asked[1] - MAX_DAYS * DAY), asked[1])
    given = form.cleaned_data
    lines = daily.lines(form.stations(), period, given["channel"], given["system"])
    page = paginate(request, lines)

    def shifted(by: int) -> str:
        edges = {"from": spans.date_of(start + by), "to": spans.date_of(end + by)}
        return "?" + urlencode(request.GET.dict() | edges | {"page": 1})

    return context | {
        "period": period,
        "shortened": period != asked and MAX_DAYS,
        "days": [spans.date_of(day) for day in range(start, end, DAY)],
        "page": page,
        "rows": [
            {
                "channel": line.channel,
                "share": AVAILABILITY.show(line.availability_pct),
                "cells": [_cell(cell) for cell in line.cells(period)],
            }
            for line in page
        ],
        "earlier": shifted(start - end),
        "later": shifted(end - start) if end < spans.micros(times.now()) else "",
    }


def _cell(cell: daily.Cell) -> dict[str, str]:
    share = cell.availability_pct
    if share is None:
        return {"date": cell.date.isoformat(), "level": "unmeasured"}
    levels = {"whole": share >= 100, "most": share >= 99, "part": share > 0, "none": True}
    level = next(name for name, holds in levels.items() if holds)
    return {"date": cell.date.isoformat(), "level": level, "share": AVAILABILITY.show(share)}
