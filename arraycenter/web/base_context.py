"""What the base page shows around every other page."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from arraycenter.accounts.roles import PERMISSIONS
from arraycenter.web import navigation
from arraycenter.web.optional_parts import usage_of
from arraycenter.web.permissions import NOBODY, actor_of

# The entries of the menu that have a picture in icons.svg.
ICONS = {
    "overview",
    "problems",
    "stations",
    "waveforms",
    "calibrations",
    "work-orders",
    "reports",
    "settings",
}


def context(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    place = navigation.place_of(request.path)
    entries = [
        {
            "label": link.label,
            "url": reverse(link.route),
            "icon": link.route if link.route in ICONS else "other",
            "current": place is not None and link == place.entry,
        }
        for link in navigation.menu()
        if actor.may(link.action)
    ]
    way_back = navigation.way_back(place, request.path) if place else None
    return {
        "site_name": settings.SITE_NAME,
        "demo": settings.DEMO,
        "actor": None if actor is NOBODY else actor,
        "may": {action.replace("-", "_"): actor.may(action) for action in PERMISSIONS},
        "navigation": entries,
        "menu_place": place,
        "way_back": way_back if way_back and actor.may(way_back.link.action) else None,
        "usage": usage_of(request),
        "page_above": lambda: navigation.page_above(request.path),
    }
