"""The pages that list and edit stations, channels and epochs."""

from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from stations import editing
from stations.forms import ChannelForm, EpochForm, StationForm
from stations.listing import CHANNELS, STATIONS
from stations.models import Channel, Epoch, Station


@requires("read")
def stations(request: HttpRequest) -> HttpResponse:
    return STATIONS.respond(request, Station.objects.all())


@requires("read")
def channels(request: HttpRequest) -> HttpResponse:
    epochs = Epoch.objects.select_related("channel__station")
    return CHANNELS.respond(
        request, epochs.order_by("channel__code", F("start").asc(nulls_first=True))
    )


@requires("operate")
def edit(request: HttpRequest, code: str = "") -> HttpResponse:
    station = get_object_or_404(Station, code=code) if code else Station()
    back = station.get_absolute_url() if code else reverse("stations")
    form = StationForm(
        request.POST or None, instance=station, initial={} if code else request.GET.dict()
    )
    with refusals_on(form):
        if code and "remove" in request.POST:
            editing.remove_station(station, actor_of(request))
            messages.success(request, f"{code} is removed.")
            return redirect("stations")
        if form.is_valid():
            editing.save_station(station, actor_of(request), form.new_channels)
            messages.success(request, f"{station} is saved.")
            return redirect(_next_station(form) if "another" in request.POST else station)
    title = f"Edit {code}" if code else "Add a station"
    context = {"form": form, "title": title, "back": back, "another": not code}
    if code:
        context["removable"] = f"This removes {code} with its channels and their epochs."
    return render(request, "stations/edit.html", context)


def _next_station(form: StationForm) -> str:
    """Return the address of the form for another station, filled in with the shared values."""
    shared = ("channels", "sample_rate", "start", "group", "link", "datalogger", "heartbeat_s")
    values = {name: form.data[name] for name in shared if form.data.get(name)}
    return reverse("new-station", query=values | {"code": f"{form.instance.network}."})


@requires("operate")
def edit_channel(request: HttpRequest, code: str) -> HttpResponse:
    channel = get_object_or_404(Channel, code=code)
    form = ChannelForm(request.POST or None, initial={"expectation": channel.expectation})
    with refusals_on(form):
        if form.is_valid():
            editing.set_expectation([channel], form.cleaned_data["expectation"], actor_of(request))
            messages.success(request, f"{channel} is saved.")
            return redirect(channel)
    context = {"form": form, "title": f"Edit {code}", "back": channel.get_absolute_url()}
    return render(request, "stations/edit.html", context)


@requires("operate")
def edit_epoch(request: HttpRequest, code: str, pk: int | None = None) -> HttpResponse:
    channel = get_object_or_404(Channel, code=code)
    if pk:
        epoch = get_object_or_404(channel.epochs, pk=pk)
    else:
        epoch = channel.epochs.last() or Epoch(channel=channel)
        epoch.pk, epoch.start, epoch.end = None, epoch.end, None
        epoch._state.adding = True
    form = EpochForm(request.POST or None, instance=epoch)
    with refusals_on(form):
        if pk and "remove" in request.POST:
            editing.remove_epoch(epoch, actor_of(request))
            messages.success(request, "The epoch is removed.")
            return redirect(channel if channel.pk else channel.station)
        if form.is_valid():
            editing.save_epoch(epoch, actor_of(request))
            messages.success(request, "The epoch is saved.")
            return redirect(channel)
    title = f"Edit an epoch of {code}" if pk else f"Add an epoch to {code}"
    context = {"form": form, "title": title, "back": channel.get_absolute_url()}
    if pk:
        context["removable"] = "This removes the epoch. A channel goes with its last one."
    return render(request, "stations/edit.html", context)
