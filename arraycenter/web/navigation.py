"""Where a page is: under which entry of the menu, and below which list."""

from typing import NamedTuple

from django.urls import is_valid_path, reverse

from arraycenter import extensions
from arraycenter.extensions import Link


class Place(NamedTuple):
    """A page that the menu or a tab leads to, and the entry of the menu that it is under."""

    link: Link
    url: str
    entry: Link


def menu() -> list[Link]:
    return sorted(link for app in extensions.packages() for link in app.navigation)


def tabs(name: str) -> list[Link]:
    return sorted(link for app in extensions.packages() for link in app.tabs.get(name, []))


def _places() -> dict[str, Place]:
    """Return the places by route. A set of tabs is under the entry that leads to one of them."""
    entries = {link.route: link for link in menu()}
    places = {route: Place(link, reverse(route), link) for route, link in entries.items()}
    for name in {name for app in extensions.packages() for name in app.tabs}:
        links = tabs(name)
        if entry := next((entries[link.route] for link in links if link.route in entries), None):
            for link in links:
                places.setdefault(link.route, Place(link, reverse(link.route), entry))
    return places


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
