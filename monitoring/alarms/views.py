"""The pages of alarms, limits and maintenance windows."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from arraycenter import times
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import back, refusals_on
from arraycenter.web.permissions import actor_of, requires
from monitoring.alarms import forms, kinds, listing, operator_actions, unit_doubts, unwatched
from monitoring.models import Alarm, Incident, Limit, Route, Window
from monitoring.notifications import escalation, maintenance_windows

# How far back from an alarm about waveforms its link to the gaps reaches.
GAPS_SHOWN_BEFORE = timedelta(days=30)


@requires("read")
def alarms(request: HttpRequest) -> HttpResponse:
    worst_first = listing.alarms().order_by(
        F("closed").desc(nulls_first=True), "severity", "-opened"
    )
    incidents = Incident.objects.filter(closed=None)
    if (asked := request.GET.get("incident", "")).isdecimal() and len(asked) < 18:
        incidents = Incident.objects.filter(pk=asked)
    without = [] if actor_of(request).may("operate") else ["acknowledge"]
    return listing.ALARMS.respond(
        request,
        worst_first,
        without=without,
        incidents=incidents,
        # An incident's own page is this list, narrowed to it.
        **(_recipients(incidents[0]) if asked and len(incidents) == 1 else {}),
        unrouted=not Route.objects.exists(),
        # The page asks for its rows alone every few seconds.
        unwatched=[] if "X-Refresh" in request.headers else unwatched.unwatched_stations(),
    )


def _recipients(fault: Alarm | Incident) -> dict[str, Any]:
    return {"told": escalation.told_of(fault), "next_steps": escalation.next_steps(fault)}


@requires("read", to_change="operate")
def alarm(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(listing.alarms(), pk=pk)
    form = forms.SnoozeForm(request.POST or None)
    if form.is_valid():
        operator_actions.snooze(found, form.cleaned_data["hours"], actor_of(request))
        return redirect(found)
    earlier = found.of_same_fault().select_related("station", "incident").exclude(pk=pk)
    context = {
        "alarm": found,
        "form": form,
        "gaps_from": found.opened - GAPS_SHOWN_BEFORE,
        "series": found.station.series.filter(metric=found.metric, channel=found.channel).first(),
        "window": maintenance_windows.window_for_alarm(
            found, maintenance_windows.current_windows()
        ),
        "unrouted": not Route.objects.exists(),
        **_recipients(found),
        "waiting_for_link": found.held_until and found.held_until > times.now(),
        "others": listing.ALARMS.table(
            earlier[:10], without=["station", "acknowledge"], empty="None."
        ),
    }
    return render(request, "alarms/alarm.html", context)


@requires("operate")
@require_POST
def acknowledge(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Alarm, pk=pk)
    operator_actions.acknowledge(found, actor_of(request))
    return back(request, found.get_absolute_url())


@requires("operate")
@require_POST
def acknowledge_incident(request: HttpRequest, pk: int) -> HttpResponse:
    incident = get_object_or_404(Incident, pk=pk)
    operator_actions.acknowledge_incident(incident, actor_of(request))
    return back(request, incident.get_absolute_url())


@requires("read", to_change="operate")
def limits(request: HttpRequest) -> HttpResponse:
    form = forms.PresetForm(request.POST or None, auto_id="preset_%s")
    if form.is_valid():
        path = operator_actions.PRESETS[form.cleaned_data["preset"]]
        options = Options(station=form.cleaned_data["station"])
        outcome = ingest(
            kinds.LIMITS, f"preset {path.name}", path.read_bytes(), actor_of(request), options
        )
        if not outcome.refused:
            messages.success(request, outcome.summary)
            return redirect("limits")
        form.add_error("station", outcome.problems[0].cause)
    return listing.LIMITS.respond(
        request, Limit.objects.all(), preset=form, doubts=unit_doubts.find()
    )


@requires("read", to_change="operate")
def limit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    if "preview" not in request.POST:
        return forms.LIMIT.respond(request, pk)
    form = forms.LIMIT.bind(request, pk)
    if form.is_valid():
        with refusals_on(form):
            preview = operator_actions.preview(form.instance)
            columns = (
                Column("station"),
                Column("alarms", kind="count"),
                Column("hours", "In alarm", "number", "h", 1),
            )
            return forms.LIMIT.show(
                request,
                form,
                preview=preview,
                fired=Table("fired", "", columns, preview.fired, empty=""),
            )
    return forms.LIMIT.show(request, form)


@requires("read")
def windows(request: HttpRequest) -> HttpResponse:
    return listing.WINDOWS.respond(request, Window.objects.all())


@requires("operate")
def window(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return forms.WINDOW.respond(request, pk)
