"""Where a page is: under which entry of the menu, and below which list."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import is_valid_path, reverse

from arraycenter import extensions
from arraycenter.extensions import Group, Link, Setting
from arraycenter.web.optional_parts import usage_of
from arraycenter.web.permissions import actor_of

SETTINGS = "settings"
# Other people's packages may add tabs to the sets that release 0.2.0 had. These are now part of
# another set, or of the Settings page.
MERGED_SETS = {
    "alarms": "problems",
    "waveforms": "data",
    "imports": "data",
    "status": "data",
    "calibrations": "quality",
    "equipment": "work",
    "remote": "work",
    "seafloor": "stations",
    "accounts": SETTINGS,
    "system": SETTINGS,
}


class Place(NamedTuple):
    """A page that the menu, a tab or Settings leads to, and the menu entry that it is under.

    `tab_set` names the tabs that it is one of, if any.
    """

    link: Link
    url: str
    entry: Link
    tab_set: str = ""


class Tab(NamedTuple):
    label: str
    url: str
    current: bool


def menu() -> list[Link]:
    return sorted(link for app in extensions.packages() for link in app.navigation)


def _tab_sets() -> dict[str, list[Link]]:
    sets: dict[str, list[Link]] = {}
    for app in extensions.packages():
        for name, links in app.tabs.items():
            sets.setdefault(MERGED_SETS.get(name, name), []).extend(links)
    return {name: sorted(links) for name, links in sets.items()}


def tabs(name: str) -> list[Link]:
    return _tab_sets().get(MERGED_SETS.get(name, name), [])


def settings() -> list[Setting]:
    """Return the entries of the Settings page, in their order."""
    declared = [setting for app in extensions.packages() for setting in app.settings]
    declared += [Setting(Group.OTHER, link, "") for link in tabs(SETTINGS)]
    return sorted(declared, key=lambda setting: setting.link)


def tab_row(request: HttpRequest, name: str, arguments: tuple[Any, ...] = ()) -> dict[str, Any]:
    """Return the `tabs` of this set that the visitor is shown, and those that go under `more`.

    The page that is open always has a tab, even if it is a rare one or its part is not in use.
    """
    actor, usage = actor_of(request), usage_of(request)
    row: dict[str, list[Tab]] = {"tabs": [], "more": []}
    place = None if arguments else place_of(request.path)
    for link in tabs(name):
        url = reverse(link.route, args=arguments)
        current = url == (place.url if place else request.path)
        if actor.may(link.action) and (current or usage.shows(link)):
            row["more" if link.more and not current else "tabs"].append(
                Tab(link.label, url, current)
            )
    return row


def is_under_menu(name: str) -> bool:
    """Return whether this set of tabs belongs to an entry of the menu."""
    routes = {link.route for link in menu()}
    return MERGED_SETS.get(name) == SETTINGS or any(link.route in routes for link in tabs(name))


def _places() -> dict[str, Place]:
    """Return the places by route. A set of tabs is under the entry that leads to one of them."""
    entries = {link.route: link for link in menu()}
    places = {route: Place(link, reverse(route), link) for route, link in entries.items()}
    for setting in settings():
        link = setting.link
        places.setdefault(link.route, Place(link, reverse(link.route), entries[SETTINGS]))
    for name, links in _tab_sets().items():
        if entry := next((entries[link.route] for link in links if link.route in entries), None):
            for link in links:
                under = entries.get(link.route, entry)
                places[link.route] = Place(link, reverse(link.route), under, name)
    return places


def way_back(place: Place, path: str) -> Place | None:
    """Return the list that this page is below, which for a page of settings is Settings."""
    if place.url != path:
        return place
    if place.link != place.entry and not place.tab_set:
        return Place(place.entry, reverse(place.entry.route), place.entry)
    return None


def place_of(path: str) -> Place | None:
    """Return the place whose address is the longest start of this path, or None."""
    places = _places()
    starts = {place.url: place for place in places.values() if place.url != "/" or path == "/"}
    for app in extensions.packages():
        starts |= {start: places[route] for start, route in app.below.items()}
    matching = [start for start in starts if path.startswith(start)]
    return starts[max(matching, key=len)] if matching else None


def page_above(path: str) -> str:
    """Return the nearest page whose address this one extends, where a form's Cancel leads."""
    while path := path.rstrip("/").rpartition("/")[0]:
        if is_valid_path(f"{path}/"):
            return f"{path}/"
    return "/"
