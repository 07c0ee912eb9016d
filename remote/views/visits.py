"""The pages about visits, batteries and disks."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter.web.forms import TimeField, refusals_on
from arraycenter.web.gate import actor_of, requires
from remote import listing
from remote.visits import editing, planning, supplies
from stations.models import Station
from waveforms import coverage, spans


class DayInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class MomentField(TimeField):
    def has_changed(self, initial: object, data: object) -> bool:
        return str(self.prepare_value(initial) or "") != str(data or "").strip()


class PlanForm(forms.ModelForm[Station]):
    class Meta:
        model = Station
        fields = planning.FIELDS
        field_classes = dict.fromkeys(planning.MOMENTS, MomentField)
        widgets = {"next_visit": DayInput()}


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return listing.VISITS.respond(request, listing.visits())


@requires("read")
def supply_list(request: HttpRequest) -> HttpResponse:
    return listing.SUPPLIES.respond(request, supplies.listed())


@requires("read", to_change="operate")
def station(request: HttpRequest, code: str) -> HttpResponse:
    site, own = get_object_or_404(Station, code=code), Station.objects.filter(code=code)
    form = PlanForm(request.POST or None, instance=own.get())
    if form.is_valid():
        with refusals_on(form):
            values = {name: form.cleaned_data[name] for name in form.changed_data}
            editing.change(site, values, actor_of(request))
            messages.success(request, "The plan is saved.")
            return redirect("station-visits", code)
    pending = coverage.pending_from(own).get(code, -spans.FOREVER)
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
