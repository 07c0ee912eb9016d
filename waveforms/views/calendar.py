"""The channels-by-days map, for the array, a station and a channel."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from arraycenter import times
from arraycenter.output.shape import Table
from arraycenter.web.forms import on_page
from arraycenter.web.listing import paginate
from arraycenter.web.permissions import requires
from stations.models import Channel, Station
from waveforms import (
    availability_arithmetic,
    availability_calendar,
    inventory_matching,
    measured_time,
    spans,
)
from waveforms.availability_arithmetic import Tally
from waveforms.filters import USUAL_DAYS, CalendarForm
from waveforms.live import latency
from waveforms.models import Archive, Day, Stream
from waveforms.spans import DAY, Range
from waveforms.views import lists
from waveforms.views.columns import AVAILABILITY, DAY_FIGURES

MAX_DAYS = 92


@requires("read")
def array(request: HttpRequest) -> HttpResponse:
    context = _calendar_context(request, CalendarForm(request.GET)) | {
        "title": "Availability",
        "unknown": inventory_matching.unknown(Stream.objects.all()).count(),
        "failing": Archive.objects.exclude(error=""),
    }
    return render(request, "waveforms/map.html", context)


@requires("read")
def station(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Station, code=code)
    context = _calendar_context(
        request, CalendarForm(request.GET.dict() | {"station": code, "channel": ""})
    )
    live = lists.live_table(latency.channels(Stream.objects.filter(station=code)))
    return render(request, "waveforms/station.html", context | {"station": site, "live": live})


@requires("read")
def channel(request: HttpRequest, code: str) -> HttpResponse:
    record = get_object_or_404(Channel, code=code)
    context = _calendar_context(request, CalendarForm(request.GET.dict() | {"channel": code}))
    start, end = context.get("period", (0, 0))
    days = Day.objects.filter(stream__code=code, start__gte=start, start__lt=end)
    context |= {
        "channel": record,
        "live": lists.live_table(latency.channels(Stream.objects.filter(code=code))),
        "table": Table.from_records(days.select_related("stream"), lists.DATE, *DAY_FIGURES),
    }
    return render(request, "waveforms/channel.html", context)


def _calendar_context(request: HttpRequest, form: CalendarForm) -> dict[str, Any]:
    context: dict[str, Any] = {
        "form": form,
        "narrowed": any(request.GET.get(name) for name in form.fields),
    }
    if not on_page(form).is_valid():
        return context
    asked = form.period()
    first_day, end = spans.whole_days(*asked)
    start = max(first_day, end - MAX_DAYS * DAY)
    period = (max(start, asked[0]), asked[1])
    given = form.cleaned_data
    counted = asked if given["rows"] else period
    # In the whole array's calendar, channels without waveforms would crowd out the others.
    narrowed = given["station"] or given["channel"] or given["system"]
    every_channel = given["rows"] == "all" or bool(narrowed and not given["rows"])
    lines = availability_calendar.lines(
        form.stations(), counted, given["channel"], given["system"], every_channel
    )
    page = paginate(request, lines)
    total = Tally()
    for line in lines:
        total.add(line.tally)

    def shifted(by: int) -> str:
        edges = {"from": spans.date_of(start + by), "to": spans.date_of(end + by - 1)}
        return "?" + urlencode(request.GET.dict() | edges | {"page": 1})

    return context | {
        "period": (start, end),
        "total": _figure(total) if every_channel and total.expected else None,
        "counts_all_days": counted == asked,
        "latest": _latest_data(request, form, period),
        "shortened": period != asked and MAX_DAYS,
        "days": [spans.date_of(day) for day in range(start, end, DAY)],
        "page": page,
        "rows": [
            {
                "channel": line.channel,
                **_figure(line.tally),
                "cells": [_cell(cell) for cell in line.cells(period)],
            }
            for line in page
        ],
        "earlier": shifted(start - end),
        "later": shifted(end - start) if end < spans.micros(times.now()) else "",
    }


def _latest_data(request: HttpRequest, form: CalendarForm, period: Range) -> str:
    """Return the address of the last days with data, if they all lie before the period."""
    start, end = measured_time.recent_days(measured_time.streams_of(form.stations()), USUAL_DAYS)
    if end - DAY > period[0]:
        return ""
    edges = {"from": spans.date_of(start), "to": spans.date_of(end - 1), "page": 1}
    return "?" + urlencode(request.GET.dict() | edges)


def _figure(tally: Tally) -> dict[str, str]:
    return {
        "share": AVAILABILITY.show(tally.availability_pct),
        "rests_on": availability_arithmetic.rests_on(tally.known_pct),
    }


def _cell(cell: availability_calendar.CalendarCell) -> dict[str, Any]:
    share, tally = cell.availability_pct, cell.tally or Tally()
    day = cell.date.isoformat()
    if not tally.running:
        return {"date": day, "level": "unmeasured", "words": "not expected"}
    if share is None:
        state = "pending" if tally.basis == availability_arithmetic.PENDING else "unknown"
        return {"date": day, "level": state, "words": state}
    if share >= 100:
        level = "whole" if tally.measured else "logged"
    elif share >= 99:
        level = "most"
    else:
        level = "part" if share > 0 else "none"
    details = [f"{AVAILABILITY.show(share)} %", availability_arithmetic.rests_on(tally.known_pct)]
    if not tally.measured:
        details.append("by the log")
    description = ", ".join(filter(None, details))
    shown = {"date": day, "level": level, "share": AVAILABILITY.show(share), "words": description}
    return shown | {"measured": bool(tally.measured)}
