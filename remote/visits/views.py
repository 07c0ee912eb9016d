"""The pages about visits, batteries and disks, and for entering readings."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from arraycenter import database
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from monitoring.models import Alarm, Series
from remote.visits import editing, listing, planning, readings, supplies
from remote.visits.forms import PlanForm, ReadingForm, StationForm
from stations.directory import Directory
from stations.models import Station
from waveforms import measured_time, spans

MAX_SHORTCUTS = 30


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return listing.VISITS.respond(request, listing.visits())


@requires("read")
def supply_list(request: HttpRequest) -> HttpResponse:
    return listing.SUPPLIES.respond(request, supplies.listed())


@requires("read", to_change="operate")
def station(request: HttpRequest, code: str) -> HttpResponse:
    site, this_station = get_object_or_404(Station, code=code), Station.objects.filter(code=code)
    form = PlanForm(request.POST or None, instance=this_station.get())
    if form.is_valid():
        with refusals_on(form):
            values = {name: form.cleaned_data[name] for name in form.changed_data}
            editing.change(site, values, actor_of(request))
            messages.success(request, "The plan is saved.")
            return redirect("station-visits", code)
    pending = measured_time.pending_from(this_station).get(code, -spans.FOREVER)
    context = {
        "station": site,
        "form": form,
        "pending": spans.moment(pending) if pending > -spans.FOREVER else None,
        "supplies": listing.SUPPLIES.table(
            supplies.listed().filter(station=site),
            without=["station", "next_visit"],
            empty="They are followed once a running station has a next visit or an endurance.",
        ),
    }
    return render(request, "remote/station.html", context)


@requires("maintain")
def enter_readings(request: HttpRequest) -> HttpResponse:
    chooser, station = StationForm(request.GET if "station" in request.GET else None), None
    if chooser.is_valid():
        with refusals_on(chooser):
            station = Directory().station(chooser.cleaned_data["station"])
    context: dict[str, Any] = {"title": "Enter readings", "way": request.GET.get("way", "")}
    if station is None:
        context |= {"chooser": chooser, "usual": planning.visited()[:MAX_SHORTCUTS]}
        return render(request, "remote/choose.html", context)
    form = ReadingForm(station, request.POST or None, context["way"])
    if form.is_valid():
        with refusals_on(form):
            report = form.call()
            time = readings.record(report, actor_of(request))
            messages.success(request, f"Stored for {station}, as of {time:%Y-%m-%d %H:%M} UTC.")
            open_alarms = Alarm.objects.filter(
                station=station, closed=None, metric__in=report.readings
            )
            for warning in (*map(str, open_alarms), *form.warnings(report)):
                messages.warning(request, warning)
            # A visit is to one station, while a round on the radio goes on to the next.
            if "visit" in (report.way, context["way"]):
                return redirect(station)
            return redirect(f"{reverse('enter-readings')}?way={report.way}")
    metrics = list(dict.fromkeys([*form.limited, *database.distinct(Series, "metric")]))
    context |= {"station": station, "form": form, "metrics": metrics}
    return render(request, "remote/readings.html", context)
