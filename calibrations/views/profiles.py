"""Tolerances and profiles: their lists and forms."""

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from calibrations import listing, profiles, tolerance_checks
from calibrations.forms import ProfileForm, ToleranceForm
from calibrations.models import Profile, Tolerance


@requires("read")
def tolerances(request: HttpRequest) -> HttpResponse:
    return listing.TOLERANCES.respond(request, Tolerance.objects.all())


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return listing.PROFILES.respond(request, Profile.objects.all())


@requires("read", to_change="operate")
def tolerance(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    stored = None if pk is None else get_object_or_404(Tolerance, pk=pk)
    form, actor = ToleranceForm(request.POST or None, instance=stored), actor_of(request)
    if form.is_valid():
        with refusals_on(form), transaction.atomic():
            profiles.save_tolerance(form.instance, actor)
            effect = "Past judgements stand."
            if form.cleaned_data["rejudge"]:
                changed_count = tolerance_checks.rejudge(
                    form.instance, form.cleaned_data["since"], actor
                )
                effect = f"Past verdicts changed: {changed_count:,}."
            messages.success(request, f"The tolerance is saved. {effect}")
            return redirect("tolerances")
    context = {"form": form, "title": str(stored or "Add a tolerance")}
    return render(request, "calibrations/edit.html", context)


@requires("read", to_change="operate")
def profile(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    stored = None if pk is None else get_object_or_404(Profile, pk=pk)
    form = ProfileForm(request.POST or None, instance=stored)
    if form.is_valid():
        with refusals_on(form):
            profiles.save_profile(form.instance, actor_of(request))
            messages.success(request, "The profile is saved.")
            return redirect("calibration-profiles")
    lead = (
        "With the coil's three constants a recording gives a sensitivity. "
        "Without them, its gain is judged against the channel's baseline."
    )
    title = f"Profile {stored.profile}" if stored else "Add a profile"
    return render(request, "calibrations/edit.html", {"form": form, "title": title, "lead": lead})
