"""What the base page shows around every other page."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from arraycenter import extensions
from arraycenter.accounts.roles import PERMISSIONS
from arraycenter.web.gate import NOBODY, actor_of

HEADINGS = {0: "", 1: "Operations", 2: "Maintenance", 3: "Reports", 4: "Data", 5: "Administration"}


def context(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    links = sorted(link for app in extensions.packages() for link in app.navigation)
    entries: list[dict[str, Any]] = [
        {"heading": HEADINGS[link.order // 100], "label": link.label, "url": reverse(link.route)}
        for link in links
        if actor.may(link.action)
    ]
    here = [
        entry
        for entry in entries
        if request.path == entry["url"]
        or (entry["url"] != "/" and request.path.startswith(entry["url"]))
    ]
    if here:
        max(here, key=lambda entry: len(entry["url"]))["current"] = True
    return {
        "site_name": settings.SITE_NAME,
        "demo": settings.DEMO,
        "actor": None if actor is NOBODY else actor,
        "may": {action.replace("-", "_"): actor.may(action) for action in PERMISSIONS},
        "navigation": entries,
    }
