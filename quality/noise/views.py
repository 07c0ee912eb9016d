"""The pages of noise checks."""

from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import times
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from quality.listing import findings
from quality.models import Finding, NoiseDay
from quality.noise import further_checks, listing, pending_work, requests
from quality.noise.forms import SelectionForm
from stations.models import Channel

# The plots reach this far to either side of the day shown.
REACH = timedelta(days=180)
LISTED = 14


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return listing.NOISE_DAYS.respond(
        request, listing.noise_days(), outlook=pending_work.describe()
    )


@requires("operate")
def check(request: HttpRequest) -> HttpResponse:
    posted = request.POST if request.method == "POST" else None
    form = SelectionForm(posted, initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            return redirect(requests.start(form.selection(), actor_of(request)))
    lead = "Every scanned day is checked by itself once it is over. This puts some days first."
    context = {"form": form, "title": "Check noise now", "lead": lead, "submit": "Check"}
    return render(request, "form.html", context)


@requires("read")
def channel(request: HttpRequest, code: str) -> HttpResponse:
    shown_channel = get_object_or_404(Channel.objects.select_related("station"), code=code)
    days = listing.noise_days().filter(channel=shown_channel)
    if date_text := request.GET.get("date"):
        day: NoiseDay | None = get_object_or_404(days, date=times.parse_time(date_text).date())
    else:
        day = days.first()
    context: dict[str, Any] = {"channel": shown_channel, "day": day}
    if day:
        open_findings = findings().filter(channel=shown_channel, ended=None)
        context |= _figures(day) | {
            "checks": listing.checks(day),
            "caveats": listing.caveats(day),
            "further_checks": further_checks.table(day),
            "flags": further_checks.describe_flags(day),
            "before": days.filter(date__lt=day.date).first(),
            "after": days.filter(date__gt=day.date).last(),
            "days": listing.NOISE_DAYS.table(days[:LISTED], without=["channel"]),
            "findings": open_findings.exclude(state=Finding.State.DISMISSED),
        }
    return render(request, "noise/channel.html", context)


def _figures(day: NoiseDay) -> dict[str, Any]:
    from quality.noise import plots
    from quality.noise.neighbours import Neighbourhood

    span = (day.date - REACH, day.date + REACH)
    nearby_days = list(listing.noise_days().filter(channel=day.channel, date__range=span).reverse())
    others = NoiseDay.objects.filter(date=day.date)
    present = set(others.values_list("channel", flat=True))
    neighbours = list(
        others.filter(channel__in=Neighbourhood().neighbours(day.channel_id, present))
    )
    earlier = [other for other in nearby_days if other.date < day.date]
    reference_day = (
        day if day.spectrum else next((d for d in reversed(nearby_days) if d.spectrum), day)
    )
    edges = (day.start - REACH, day.start + REACH)
    gains = day.channel.check_results.filter(quantity="gain", time__range=edges)
    return {
        "gain": plots.gain(list(gains)),
        "spectrum": plots.spectrum(day, earlier, neighbours),
        "history": plots.history(nearby_days, reference_day),
    }
