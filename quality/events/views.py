"""The pages of event checks.

The analysis needs NumPy, so it is imported inside the views. Every command that writes a link
loads this module, and would start more slowly.
"""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from arraycenter.output.shape import LINKS
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from quality.events import listing
from quality.events.forms import CheckForm
from quality.models import Detection
from stations.models import Channel


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    from quality.events import pending_work

    return listing.DETECTIONS.respond(
        request, listing.detections(), outlook=pending_work.describe()
    )


@requires("read")
def results(request: HttpRequest) -> HttpResponse:
    return listing.RESULTS.respond(request, listing.results())


@requires("read")
def catalogue(request: HttpRequest) -> HttpResponse:
    return listing.QUAKES.respond(request, listing.quakes())


@requires("operate")
def check(request: HttpRequest) -> HttpResponse:
    from quality.events import requests

    posted = request.method == "POST"
    form = (
        CheckForm(request.POST, request.FILES) if posted else CheckForm(initial=request.GET.dict())
    )
    if form.is_valid():
        with refusals_on(form):
            return redirect(requests.start(form.cleaned_data, actor_of(request)))
    return render(request, "events/check.html", {"form": form, "title": "Check an arrival"})


@requires("read", to_change="operate")
def detection(request: HttpRequest, pk: int) -> HttpResponse:
    from quality.events import detections, plots

    arrival = get_object_or_404(Detection, pk=pk)
    if request.method == "POST":
        detections.delete(arrival, actor_of(request))
        messages.success(request, "The event check and its results are removed.")
        return redirect("detections")
    rows = list(arrival.results.all())
    table = listing.results_table(rows)
    registered = set(
        Channel.objects.filter(code__in=arrival.results.values("channel")).values_list(
            "code", flat=True
        )
    )
    for row in table.rows:
        if row["channel"] in registered:
            row[LINKS]["channel"] = reverse("channel", args=[row["channel"]])
    context = {
        "title": f"Arrival at {arrival.group}",
        "detection": arrival,
        "table": table,
        "suspects": [(row.channel, row.faults) for row in rows if row.suspect],
        "figures": [plots.record_section(section, rows) for section in arrival.section],
    }
    return render(request, "events/detection.html", context)
