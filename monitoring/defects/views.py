"""The pages for listing, opening and closing defects."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from monitoring.defects import lifecycle
from monitoring.defects.forms import OpeningForm, RulingForm
from monitoring.defects.listing import DEFECTS, defects
from stations.models import Channel


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return DEFECTS.respond(
        request, defects(), without=[] if actor_of(request).may("maintain") else ["order"]
    )


@requires("operate")
def open_defect(request: HttpRequest, code: str) -> HttpResponse:
    channel = get_object_or_404(Channel, code=code)
    form = OpeningForm(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            lifecycle.open_defect(channel, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "The defect is open.")
            return redirect(channel)
    return render(
        request,
        "form.html",
        {"form": form, "title": f"Open a defect on {channel}", "submit": "Open defect"},
    )


@requires("operate")
def close_defect(request: HttpRequest, pk: int) -> HttpResponse:
    defect = get_object_or_404(defects(), pk=pk)
    form = RulingForm(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            lifecycle.close_defect(defect, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "The defect is closed.")
            return redirect(defect)
    lead = "A good result closes it by itself. Close it here when you know without a test."
    context = {"form": form, "title": f"Close {defect}", "lead": lead, "submit": "Close defect"}
    return render(request, "form.html", context)
