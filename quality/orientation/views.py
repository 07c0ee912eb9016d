"""Accepting a measured azimuth, from a station's page."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from arraycenter.errors import Refusal
from arraycenter.web.forms import sentence
from arraycenter.web.permissions import actor_of, requires
from stations.models import Channel


@requires("operate")
@require_POST
def accept(request: HttpRequest, code: str) -> HttpResponse:
    from quality.orientation import accepting  # which loads NumPy

    channel = get_object_or_404(Channel, code=code)
    try:
        azimuth = float(request.POST.get("azimuth_deg", ""))
    except ValueError:
        raise Refusal("Give the azimuth on offer, in degrees.") from None
    try:
        offer = accepting.accept(channel, azimuth, actor_of(request))
    except Refusal as error:
        messages.error(request, sentence(error))
    else:
        messages.success(request, f"The inventory gives {channel} an azimuth of {offer.azimuth}°.")
    return redirect(reverse("channel-status", args=[channel.station.code]))
