"""Results: the list, one result, a day's run, and the tabs of a station and a channel."""

from datetime import date

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import history, times
from arraycenter.output.shape import Column, Headline
from arraycenter.web.forms import refusals_on
from arraycenter.web.history import HISTORY
from arraycenter.web.permissions import actor_of, requires
from calibrations import daily_runs, listing, plots, programme, tolerance_checks
from calibrations.entry_grid import ResultGridForm
from calibrations.forms import VoidingForm
from calibrations.listing import ANALYSES, RESULTS
from calibrations.models import Result
from stations.models import Channel, Station

LISTED = 30


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return RESULTS.respond(request, listing.results(voided=request.GET.get("verdict") == "voided"))


@requires("read", to_change="operate")
def result(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Result.everything.select_related("channel"), pk=pk)
    form = VoidingForm(request.POST if request.method == "POST" else None)
    if "reinstate" in request.POST:
        tolerance_checks.reinstate(record, actor_of(request))
        messages.success(request, "The result counts again, and the defects follow it.")
        return redirect(record)
    if form.is_valid():
        with refusals_on(form):
            tolerance_checks.void(record, form.cleaned_data["reason"], actor_of(request))
            messages.success(request, "The result is voided, and the defects follow.")
            return redirect(record)
    context = {
        "result": record,
        "form": form,
        "run": daily_runs.address(record.time.date(), record.profile, record.quantity),
        "changes": HISTORY.table(
            history.changes_to(Result, [pk])[:LISTED], without=["model", "label"]
        ),
    }
    return render(request, "calibrations/result.html", context)


@requires("read")
def run(request: HttpRequest, day: str) -> HttpResponse:
    when = _date(day)
    period = daily_runs.day_of(when)
    profile, quantity = request.GET.get("profile", ""), request.GET.get("quantity", "sensitivity")
    if not (run_results := daily_runs.run_results(when, profile, quantity)):
        raise Http404("That day has no results of this profile.")
    outside = sorted((r for r in run_results if r.verdict == "outside"), key=_excess, reverse=True)
    others = sorted(
        (r for r in run_results if r.verdict != "outside"), key=lambda r: r.channel.code
    )
    shown = ["channel", "time", "value", "low", "high", "unit", "verdict"]
    link = daily_runs.behind(period, profile=profile, quantity=quantity)
    none_outside = "No channel is outside its tolerance."
    if unjudged := sum(result.within is None for result in run_results):
        none_outside = (
            f"Unknown for {unjudged:,} of {len(run_results):,}: add a tolerance with limits."
        )
    context = {
        "title": f"{profile} {quantity.replace('_', ' ')}, {when}",
        "programs": sorted({r.program for r in run_results} - {""}),
        "link": link,
        "headlines": _headlines(run_results, link),
        "histogram": plots.histogram(run_results),
        "outside": RESULTS.table(outside, only=shown, empty=none_outside),
        "others": RESULTS.table(others, only=shown, empty="None."),
        "untested": programme.left_out(run_results),
    }
    return render(request, "calibrations/run.html", context)


def _date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise Http404("Write the day as YYYY-MM-DD.") from None
    if not times.FIRST_YEAR <= day.year <= times.LAST_YEAR:
        raise Http404("No run is that far off.")
    return day


def _headlines(results: list[Result], link: str) -> list[Headline]:
    figures, unit = daily_runs.describe([(r.value, r.within) for r in results]), results[0].unit
    share = figures["within_tolerance_pct"]
    labels = {"mean": "", "std": "Std. deviation", "max": "", "min": ""}
    judged = sum(result.within is not None for result in results)
    basis = f"of {judged:,} channels"
    if judged < len(results):
        basis += f"; {len(results) - judged:,} had no tolerance"
    return [Headline(daily_runs.WITHIN, share, basis, link)] + [
        Headline(Column(key, label, "number", unit, 2), figures[key])
        for key, label in labels.items()
    ]


def _excess(result: Result) -> float:
    """Return how far a result lies beyond a limit, in its unit. It is at most 0 within them."""
    below = 0 if result.low is None else result.low - result.value
    return max(below, 0 if result.high is None else result.value - result.high)


@requires("read", to_change="operate")
def station(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Station, code=code)
    grid = ResultGridForm(site, request.POST if request.method == "POST" else None)
    if grid.is_valid() and (outcome := grid.save(actor_of(request))):
        stored = Result.objects.filter(channel__station=site, time=grid.cleaned_data["time"])
        outside = sum(result.verdict == "outside" for result in stored)
        messages.success(request, f"Results saved: {outcome.rows}. Outside tolerance: {outside}.")
        if unjudged := sum(result.within is None for result in stored):
            messages.warning(request, f"Not judged, for want of limits: {unjudged}.")
        for warning in outcome.warnings:
            messages.warning(request, warning)
        return redirect(request.path)
    latest = listing.results().filter(channel__station=site)[:LISTED]
    context = {
        "station": site,
        "grid": grid,
        "results": RESULTS.table(latest, empty="This station has not been calibrated."),
    }
    return render(request, "calibrations/station.html", context)


@requires("read")
def channel(request: HttpRequest, code: str) -> HttpResponse:
    shown_channel = get_object_or_404(Channel.objects.select_related("station"), code=code)
    all_results = Result.everything.filter(channel=shown_channel).select_related("channel")
    context = {
        "channel": shown_channel,
        "analyses": ANALYSES.table(
            listing.analyses().filter(channel=shown_channel)[:LISTED],
            without=["channel"],
            empty="No recording of this channel has been analysed.",
        ),
        "results": RESULTS.table(
            all_results[:LISTED], without=["channel"], empty="It has no result yet."
        ),
    }
    return render(request, "calibrations/channel.html", context)
