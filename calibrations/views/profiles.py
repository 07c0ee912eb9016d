"""Tolerances and profiles: their lists and forms."""

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.web.forms import Suggesting, TimeField, refusals_on
from arraycenter.web.gate import actor_of, requires
from calibrations import judging, listing, profiles
from calibrations.models import COIL, Profile, Tolerance


class ToleranceForm(forms.ModelForm[Tolerance]):
    rejudge = forms.BooleanField(
        label="Judge past results again",
        required=False,
        help_text="Otherwise they keep their verdicts. This may open and close past defects.",
    )
    since = TimeField(label="Only those since (UTC)", required=False, help_text="Empty for all.")

    class Meta:
        model = Tolerance
        fields = ["profile", "quantity", "nominal", "low", "high", "unit", "period_s"]
        widgets = {"profile": Suggesting(profiles.names)}


class ProfileForm(forms.ModelForm[Profile]):
    class Meta:
        model = Profile
        fields = ["profile", "schedule", *COIL, "volt_ratio", "stability_limit"]
        widgets = {"profile": Suggesting(profiles.names)}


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
                turned = judging.rejudge(form.instance, form.cleaned_data["since"], actor)
                effect = f"Past verdicts changed: {turned:,}."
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
