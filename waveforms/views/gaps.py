"""The queue of unexplained gaps, a channel's day, and the single gap."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.output.shape import Column, Headline, Table
from arraycenter.web.forms import TimeField, back, on_page, refusals_on
from arraycenter.web.listing import PAGE_ROWS, paginate
from arraycenter.web.permissions import actor_of, requires
from monitoring.interruptions.listing import affecting
from monitoring.models import Cause, Interruption
from stations.models import Station
from waveforms import gap_causes, long_gap_alarms, measured_time, spans, unexplained_gaps
from waveforms.filters import GapFilterForm
from waveforms.models import Day, Stream
from waveforms.spans import DAY, SECOND, Range
from waveforms.views.columns import DAY_FIGURES, STATISTICS, format_duration, format_time, gap_page

NAMED = 6
MAX_MARKS = 500


class Explanation(forms.Form):
    station = forms.ModelChoiceField(Station.objects.all(), to_field_name="code")
    start = TimeField()
    end = TimeField()
    cause = forms.ChoiceField(choices=Cause.choices)
    channels = forms.CharField(required=False, max_length=100_000)
    ongoing = forms.BooleanField(required=False)


class LongGapForm(forms.Form):
    minutes = forms.IntegerField(
        label="Warn of a gap longer than (minutes)",
        required=False,
        help_text="The warning stands until the gap has a cause. Empty for no warning.",
    )


@requires("read")
def queue(request: HttpRequest) -> HttpResponse:
    form = on_page(GapFilterForm(request.GET))
    context: dict[str, Any] = {"title": "Unexplained gaps", "form": form, "causes": Cause.choices}
    context["narrowed"] = any(request.GET.get(name) for name in form.fields)
    context["long_gap_form"] = LongGapForm(initial={"minutes": long_gap_alarms.limit_minutes()})
    if form.is_valid():
        period = form.period()
        outages = unexplained_gaps.queue(form.stations(), period, form.shortest())
        page = paginate(request, outages)
        context |= {
            "page": page,
            "outages": [_describe(outage) for outage in page],
            "first": spans.date_of(period[0]),
            "last": spans.date_of(period[1] - 1),
            "measured": Stream.objects.exists(),
        }
    return render(request, "waveforms/queue.html", context)


@requires("operate")
@require_POST
def explain(request: HttpRequest) -> HttpResponse:
    form = Explanation(request.POST)
    for name, errors in form.errors.items():
        raise Refusal(f"In '{name}': {errors[0]}")
    given = form.cleaned_data | {"channels": form.cleaned_data["channels"].split()}
    try:
        entries = gap_causes.explain(actor=actor_of(request), **given)
    except Refusal as error:
        messages.warning(request, str(error))
    else:
        subjects = ", ".join(sorted({entry.subject for entry in entries})[:NAMED])
        messages.success(request, f"Logged as {given['cause']}: {subjects}.")
    return back(request, reverse("gaps"))


@requires("operate")
@require_POST
def set_long_gap_limit(request: HttpRequest) -> HttpResponse:
    form = LongGapForm(request.POST)
    if form.is_valid():
        with refusals_on(form):
            long_gap_alarms.set_limit(form.cleaned_data["minutes"], actor_of(request))
            messages.success(request, "The limit is saved.")
    for errors in form.errors.values():
        messages.error(request, f"The limit is not saved. {errors[0]}")
    return back(request, reverse("gaps"))


@requires("read")
def day(request: HttpRequest, code: str, text: str) -> HttpResponse:
    stream = get_object_or_404(Stream, code=code, rate__gt=0)
    start = spans.micros(times.parse_time(text)) // DAY * DAY
    period, today = (start, start + DAY), spans.date_of(start)
    covered = measured_time.of_streams(Stream.objects.filter(pk=stream.pk), period)[code]
    page = paginate(request, covered.gaps)
    shown = _headlines(stream, start)
    measured = spans.intersect([covered.measured], [period])
    context = {
        "title": f"{code} on {today}",
        "stream": stream,
        "known": _station(stream).filter(channels__code=code).exists(),
        "earlier": _day_page(code, today - timedelta(days=1)),
        "later": today < times.now().date() and _day_page(code, today + timedelta(days=1)),
        "measured": [_mark(part, start) for part in measured],
        "marks": [
            _mark(gap, start) | {"link": gap_page(code, gap[0])}
            for gap in spans.intersect(covered.gaps, [period])[:MAX_MARKS]
        ],
        "headlines": [figure for figure in shown if figure.column not in STATISTICS],
        "statistics": [figure for figure in shown if figure.column in STATISTICS],
        "page": page,
        "table": _gap_table(
            stream, period, page, "No gap." if measured else "This day is not measured."
        ),
    }
    return render(request, "waveforms/day.html", context)


@requires("read")
def gap(request: HttpRequest, code: str) -> HttpResponse:
    from waveforms import gap_plots

    stream = get_object_or_404(Stream, code=code, rate__gt=0)
    at = spans.micros(times.parse_time(request.GET.get("at", "")))
    covered = measured_time.of_streams(Stream.objects.filter(pk=stream.pk), (at, at + 1))[code]
    if not covered.gaps:
        raise Http404("There is no gap at this time. It may have been backfilled.")
    start, end = extent = covered.gaps[0]
    context: dict[str, Any] = {
        "title": f"Gap in {code}",
        "stream": stream,
        "start": format_time(start),
        "end": format_time(end),
        "began": spans.moment(start),
        "ongoing": end == covered.measured[1],
        "length": format_duration((end - start) / SECOND),
        "day": _day_page(code, spans.date_of(start)),
        "entries": _entries(stream, extent).order_by("start")[:PAGE_ROWS],
        "causes": Cause.choices,
        "outages": [
            _describe(outage)
            for outage in unexplained_gaps.queue(_station(stream), extent)
            if any(p.channel == code and p.start < end and p.end > start for p in outage.pieces)
        ][:PAGE_ROWS],
    }
    try:
        context["figures"] = gap_plots.around(code, extent, stream.rate)
    except Refusal as error:
        context["unreadable"] = str(error)
    return render(request, "waveforms/gap.html", context)


def _headlines(stream: Stream, start: int) -> list[Headline]:
    figures = Day.objects.filter(stream=stream, start=start).first()
    return [
        Headline(column, value)
        for column in DAY_FIGURES
        if column.shown and (value := getattr(figures, column.key, None)) is not None
    ]


def _gap_table(stream: Stream, period: Range, gaps: Iterable[Range], empty: str) -> Table:
    code, entries = stream.code, list(_entries(stream, period))
    pieces = unexplained_gaps.unexplained(_station(stream), period).get(stream.station, [])
    unexplained = [(piece.start, piece.end) for piece in sorted(pieces) if piece.channel == code]

    begun_live = measured_time.begun_live(Stream.objects.filter(pk=stream.pk)).exists()

    def why(gap: Range) -> str:
        causes = {
            e.cause for e in entries if spans.intersect([spans.between(e.start, e.end)], [gap])
        }
        if begun_live and gap[1] == stream.first and not causes:
            return "not yet followed"
        return "unexplained" if spans.intersect(unexplained, [gap]) else ", ".join(sorted(causes))

    return Table.from_records(
        gaps,
        Column(
            "start",
            "From (UTC)",
            "code",
            source=lambda g: format_time(g[0]),
            link=lambda g: gap_page(code, g[0]),
        ),
        Column("length", source=lambda gap: format_duration((gap[1] - gap[0]) / SECOND)),
        Column("cause", kind="state", source=why),
        Column("end", "To (UTC)", "code", source=lambda gap: format_time(gap[1])),
        empty=empty,
    )


def _station(stream: Stream) -> QuerySet[Station]:
    return Station.objects.filter(code=stream.station)


def _entries(stream: Stream, period: Range) -> QuerySet[Interruption]:
    return affecting(unexplained_gaps.entries(_station(stream), period), channel__code=stream.code)


def _day_page(code: str, day: date) -> str:
    return reverse("channel-day", args=[code, day])


def _mark(part: Range, midnight: int) -> dict[str, str]:
    """Return the place and width of a part of a day, as percentages of the day."""
    left, width = 100 * (part[0] - midnight) / DAY, 100 * (part[1] - part[0]) / DAY
    return {"left": f"{left:.3f}", "width": f"{width:.3f}", "start": format_time(part[0])}


def _describe(outage: unexplained_gaps.Outage) -> dict[str, Any]:
    pieces = sorted(outage.pieces, key=lambda piece: piece.channel)
    return {
        "outage": outage,
        "start": times.iso(outage.start),
        "end": times.iso(outage.end),
        "length": format_duration(outage.duration_s),
        "links": [
            (piece.channel.split(".", 2)[2].lstrip("."), gap_page(piece.channel, piece.start))
            for piece in pieces[:NAMED]
        ],
        "more": max(len(pieces) - NAMED, 0),
    }
