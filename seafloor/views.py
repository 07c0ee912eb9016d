"""The pages about deployments, clock corrections and the StationXML export."""

from dataclasses import replace

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.output.shape import Headline
from arraycenter.web.editing import Editor
from arraycenter.web.forms import refusals_on
from arraycenter.web.listing import download, paginate
from arraycenter.web.permissions import actor_of, requires
from quality.clocks import plots as clock_plots
from seafloor import (
    clocks,
    corrected_files,
    corrections,
    deployments,
    listing,
    plots,
    stationxml_export,
)
from seafloor.forms import CorrectionForm, DeploymentForm, ExportForm
from seafloor.models import Correction

EDITOR = Editor("deployment", DeploymentForm, "deployments", deployments.save)


@requires("read")
def index(request: HttpRequest) -> HttpResponse:
    filters = listing.DeploymentFilters.of_page(request, deployments.stored())
    shown = list(filters.qs) if filters.is_valid() else []
    return listing.DEPLOYMENTS.respond(
        request,
        deployments.stored(),
        figures=plots.positions(shown) + plots.drift(shown),
        flagged=[
            (state, count)
            for state in clocks.FLAGGED
            if (count := sum(row.finding.state == state for row in shown))
        ],
        signs=listing.SIGNS,
    )


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    from seafloor import noise_evidence

    deployment = get_object_or_404(deployments.stored(), pk=pk)
    clock = deployment.clock
    rate = "" if clock.drift_rate is None else f"{clock.drift_rate:.2e} s a second"
    noise = noise_evidence.assess(deployment)
    context = {
        "title": str(deployment),
        "noise": noise,
        "noise_figures": clock_plots.errors("Error left after the correction", noise.remaining),
        "deployment": deployment,
        "notes": clock.notes,
        "headlines": [
            Headline(listing.OFFSET, clock.offset_s, "instrument minus reference"),
            Headline(listing.DRIFT, clock.drift_s_per_year, rate),
        ],
        "syncs": listing.syncs(deployment),
        "figures": [replace(figure, height=260) for figure in plots.drift([deployment])],
    }
    return render(request, "seafloor/deployment.html", context)


@requires("operate")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return EDITOR.respond(request, pk)


@requires("read", to_change="operate")
def correct(request: HttpRequest) -> HttpResponse:
    form = CorrectionForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        with refusals_on(form):
            return redirect("run", corrections.start(form.cleaned_data, actor_of(request)).pk)
    page = paginate(request, Correction.objects.all())
    context = {"title": "Clock corrections", "form": form, "page": page}
    return render(
        request, "seafloor/corrections.html", context | {"table": listing.corrections(page)}
    )


@requires("read", to_change="operate")
def correction(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Correction, pk=pk)
    if request.method == "POST":
        corrections.remove(record, actor_of(request))
        messages.success(request, "The corrected copies are removed.")
        return redirect("clock-corrections")
    numbered = sorted(
        enumerate(record.files, 1), key=lambda f: f[1]["state"] != corrected_files.REFUSED
    )
    page = paginate(request, numbered)
    context = {"title": "Clock correction", "correction": record, "page": page}
    table = listing.files(record, list(page))
    return render(request, "seafloor/correction.html", context | {"table": table})


@requires("read")
def corrected_file(request: HttpRequest, pk: int, number: int) -> HttpResponseBase:
    return corrections.download(get_object_or_404(Correction, pk=pk), number)


@requires("read")
def export(request: HttpRequest) -> HttpResponse:
    form = ExportForm(request.GET or None)
    if form.is_valid():
        with refusals_on(form):
            exported = stationxml_export.export(**form.cleaned_data)
            return download(exported.content, stationxml_export.MEDIA_TYPE, exported.name)
    return render(request, "seafloor/export.html", {"title": "Export StationXML", "form": form})
