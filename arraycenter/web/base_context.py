"""What the base page shows around every other page."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from arraycenter.accounts.roles import PERMISSIONS
from arraycenter.web import navigation
from arraycenter.web.permissions import NOBODY, actor_of

HEADINGS = {0: "", 1: "Operations", 2: "Maintenance", 3: "Reports and data", 4: "Administration"}


def context(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    place = navigation.place_of(request.path)
    entries = [
        {
            "heading": HEADINGS[link.order // 100],
            "label": link.label,
            "url": reverse(link.route),
            "current": place is not None and link == place.entry,
        }
        for link in navigation.menu()
        if actor.may(link.action)
    ]
    below = place and place.url != request.path and actor.may(place.link.action)
    return {
        "site_name": settings.SITE_NAME,
        "demo": settings.DEMO,
        "actor": None if actor is NOBODY else actor,
        "may": {action.replace("-", "_"): actor.may(action) for action in PERMISSIONS},
        "navigation": entries,
        "way_back": place if below else None,
        "page_above": lambda: navigation.page_above(request.path),
    }
