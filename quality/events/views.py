"""The pages of event checks."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from arraycenter.output.shape import LINKS
from arraycenter.web.forms import TimeField, refusals_on
from arraycenter.web.gate import actor_of, requires
from calibrations.views.analyses import Files
from quality import outlook
from quality.events import checking, detections, listing, plots, requests
from quality.models import Detection
from stations.models import Channel


class CheckForm(forms.Form):
    time = TimeField(
        label="Arrival (UTC)",
        help_text="When the wave reached the array, to within half a minute.",
        widget=forms.TextInput({"placeholder": "YYYY-MM-DD HH:MM:SS", "maxlength": 40}),
    )
    group = forms.ChoiceField(label="Array in the waveform archive", required=False)
    whole_day = forms.BooleanField(label="Search that whole day for arrivals", required=False)
    waveforms = Files(
        label="Or files",
        required=False,
        help_text="miniSEED: up to 100 files, of 64 MB each and 128 MB in all.",
    )
    inventory = Files(
        label="Their inventory",
        required=False,
        help_text="StationXML or a table. Without one, the stored inventory is used.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        group: Any = self.fields["group"]
        group.choices = [("", "Every one"), *((name, name) for name in checking.arrays())]


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return listing.DETECTIONS.respond(request, listing.detections(), outlook=outlook.of_events())


@requires("read")
def results(request: HttpRequest) -> HttpResponse:
    return listing.RESULTS.respond(request, listing.results())


@requires("read")
def catalogue(request: HttpRequest) -> HttpResponse:
    return listing.QUAKES.respond(request, listing.quakes())


@requires("operate")
def check(request: HttpRequest) -> HttpResponse:
    sent = request.method == "POST"
    form = CheckForm(request.POST, request.FILES) if sent else CheckForm(initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form):
            return redirect(requests.start(form.cleaned_data, actor_of(request)))
    return render(request, "events/check.html", {"form": form, "title": "Check an arrival"})


@requires("read", to_change="operate")
def detection(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Detection, pk=pk)
    if request.method == "POST":
        detections.delete(found, actor_of(request))
        messages.success(request, "The event check and its results are removed.")
        return redirect("detections")
    rows = listing.worst_first(list(found.results.all()))
    table = listing.RESULTS.table(rows, without=["time"])
    known = set(
        Channel.objects.filter(code__in=found.results.values("channel")).values_list(
            "code", flat=True
        )
    )
    for row in table.rows:
        if row["channel"] in known:
            row[LINKS]["channel"] = reverse("channel", args=[row["channel"]])
    limits = [round(row.timing_limit_s, 2) for row in rows if row.timing_limit_s]
    context = {
        "title": f"Arrival at {found.group}",
        "detection": found,
        "table": table,
        "suspects": [(row.channel, listing.faults(row)) for row in rows if row.suspect],
        "figures": [plots.record_section(section, rows) for section in found.section],
        "amplitude_limit": max(filter(None, (row.amplitude_limit for row in rows)), default=None),
        "timing_limits": sorted({min(limits), max(limits)}) if limits else [],
    }
    return render(request, "events/detection.html", context)
