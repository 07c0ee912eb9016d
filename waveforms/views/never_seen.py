"""Deciding about channels that were never seen, from the Unmatched page."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from arraycenter.errors import Refusal
from arraycenter.web.permissions import actor_of, requires
from stations.models import Expectation
from waveforms import never_seen_channels

STATIONS_SHOWN = 100


def context() -> dict[str, Any]:
    """Return what the Unmatched page shows of channels without data."""
    undecided = never_seen_channels.undecided()
    return {
        "undecided": undecided[:STATIONS_SHOWN],
        "more_undecided": len(undecided[STATIONS_SHOWN:]),
        "undecided_stations": " ".join(item.station for item in undecided),
        "first_scans": never_seen_channels.first_scans(),
        "recorded_after_all": never_seen_channels.recorded_after_all(),
    }


@requires("operate")
def decide(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        decision = request.POST.get("expectation", "")
        codes = request.POST.get("codes", "").split()
        try:
            count = len(never_seen_channels.decide(codes, decision, actor_of(request)))
        except Refusal as error:
            messages.error(request, f"Nothing was changed: {error}.")
        else:
            label = "expected" if decision == Expectation.EXPECTED else "not recorded here"
            messages.success(request, f"Channels marked as {label}: {count:,}.")
    return redirect("unmatched-data")
