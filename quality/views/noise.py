"""The checked days, asking for a check, and a channel's spectra."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import times
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.gate import actor_of, requires
from quality import listing, outlook
from quality.listing import NOISE_DAYS
from quality.models import NoiseDay
from quality.noise import limits, schedule
from quality.noise.selection import Selection
from stations.models import Channel

# The plots reach this far to either side of the day shown.
REACH = timedelta(days=180)
LISTED = 14


class SelectionForm(forms.Form):
    station = forms.CharField(max_length=40, required=False, help_text="Empty for all.")
    channel = forms.CharField(max_length=40, required=False, help_text="Empty for all.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, words in {"from": "Empty for the first day.", "to": "Not included."}.items():
            self.fields[name] = forms.CharField(
                label=f"{name.capitalize()} (UTC)",
                max_length=40,
                required=False,
                help_text=words,
                widget=forms.TextInput({"placeholder": "YYYY-MM-DD"}),
            )


@requires("read")
def days(request: HttpRequest) -> HttpResponse:
    return NOISE_DAYS.respond(request, listing.noise_days(), outlook=outlook.of_noise())


@requires("operate")
def ask(request: HttpRequest) -> HttpResponse:
    posted = request.POST if request.method == "POST" else None
    form = SelectionForm(posted, initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            return redirect(schedule.ask(Selection.parse(form.cleaned_data), actor_of(request)))
    lead = "Every scanned day is checked by itself once it is over. This puts some days first."
    context = {"form": form, "title": "Check noise now", "lead": lead, "submit": "Check"}
    return render(request, "form.html", context)


@requires("read")
def channel(request: HttpRequest, code: str) -> HttpResponse:
    found = get_object_or_404(Channel.objects.select_related("station"), code=code)
    own = listing.noise_days().filter(channel=found)
    if asked := request.GET.get("date"):
        day: NoiseDay | None = get_object_or_404(own, date=times.parse_time(asked).date())
    else:
        day = own.first()
    context: dict[str, Any] = {"channel": found, "day": day}
    if day:
        findings = listing.findings().filter(channel=found, ended=None).exclude(state="dismissed")
        context |= _figures(day) | {
            "checks": _checks(day),
            "before": own.filter(date__lt=day.date).first(),
            "after": own.filter(date__gt=day.date).last(),
            "days": NOISE_DAYS.table(own[:LISTED], without=["channel"]),
            "findings": findings,
        }
    return render(request, "quality/channel.html", context)


def _figures(day: NoiseDay) -> dict[str, Any]:
    from quality.noise import plots
    from quality.noise.neighbours import Neighbourhood

    span = (day.date - REACH, day.date + REACH)
    around = list(listing.noise_days().filter(channel=day.channel, date__range=span).reverse())
    others = NoiseDay.objects.filter(date=day.date)
    present = set(others.values_list("channel", flat=True))
    neighbours = list(
        others.filter(channel__in=Neighbourhood().neighbours(day.channel_id, present))
    )
    earlier = [other for other in around if other.date < day.date]
    like = day if day.spectrum else next((d for d in reversed(around) if d.spectrum), day)
    return {
        "spectrum": plots.spectrum(day, earlier, neighbours),
        "history": plots.history(around, like),
    }


def _checks(day: NoiseDay) -> Table:
    rows = []
    for quantity, (low, high, unit) in limits.LIMITS.items():
        check = day.checks.get(quantity)
        bounds = f"at most {high}" if low is None else f"at least {low}"
        if low is not None and high is not None:
            bounds = f"{low} to {high}"
        rows.append(
            {
                "check": quantity.replace("_", " ").capitalize(),
                "state": "untested" if not check else "passed" if check["sound"] else "failed",
                "value": check["value"] if check else None,
                "limit": f"{bounds} {unit}",
            }
        )
    columns = (
        Column("check"),
        Column("state", kind="state"),
        Column("value", kind="number", digits=1),
    )
    return Table("checks", "Checks", (*columns, Column("limit")), rows)
