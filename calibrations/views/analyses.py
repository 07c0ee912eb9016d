"""Uploading recordings, and what their analysis found."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.web import uploads as shared
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from calibrations import analysis_summary, derived_results, listing, signal_plots, uploads
from calibrations.forms import UploadForm
from calibrations.listing import ANALYSES, JUDGED, RESULTS
from calibrations.models import Analysis, Result

FilesInput = shared.FilesInput


class Files(shared.MultipleFileField):
    """A field for several files, kept for programs that import it under this name.

    New forms use `arraycenter.web.uploads.MultipleFileField`.
    """

    def clean(self, data: Any, initial: Any = None) -> Any:
        return super().clean(data, initial)


@requires("operate")
def upload(request: HttpRequest) -> HttpResponse:
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    if form.is_valid():
        with refusals_on(form):
            return redirect(uploads.start(form.cleaned_data, actor_of(request)))
    return render(request, "calibrations/upload.html", {"form": form})


@requires("read", to_change="operate")
def page(request: HttpRequest) -> HttpResponse:
    """List the analyses. A POST accepts one upload's analyses as baselines together."""
    filterset = listing.AnalysisFilters.of_page(request, listing.analyses())
    of_upload = filterset.qs if request.GET.get("run") and filterset.is_valid() else []
    waiting = [a for a in of_upload if derived_results.may_be_baseline(a) and not a.baseline]
    if request.method == "POST":
        derived_results.accept_baselines(waiting, actor_of(request))
        messages.success(request, f"Baselines accepted: {len(waiting)}.")
        return redirect(request.get_full_path())
    return ANALYSES.respond(request, listing.analyses(), waiting=len(waiting))


@requires("read", to_change="operate")
def analysis(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Analysis, pk=pk)
    if request.method == "POST":
        derived_results.accept_baselines([record], actor_of(request))
        messages.success(request, "From this test on, the channel's gain is judged against it.")
        return redirect(record)
    context = {
        "analysis": record,
        "readout": analysis_summary.table(record),
        "results": RESULTS.table(
            Result.everything.filter(analysis=record), only=JUDGED, empty="Nothing was judged."
        ),
        "figures": signal_plots.analysis_figures(record),
        "acceptable": derived_results.may_be_baseline(record) and not record.baseline,
    }
    return render(request, "calibrations/analysis.html", context)
