"""What a package's apps.py says: where its pages go.

`navigation` places a page in the menu, `tabs` among the pages of a menu entry or of a station,
`settings` on the Settings page, and `below` under a page whose address is not the start of its own.
`parts` says which of them only some installations use. For jobs and hooks, see registry.py.
"""

from collections.abc import Callable
from enum import StrEnum
from typing import Any, NamedTuple

from django.apps import AppConfig, apps
from django.db.models import QuerySet

from arraycenter import moved


class Link(NamedTuple):
    """An entry of the menu, or a tab. Links are shown by their `order`.

    A tab that names a `part` is shown once that part is in use. One marked `more` is needed less
    often, and is listed under More at the end of the tabs.
    """

    order: int
    label: str
    route: str
    action: str = "read"
    part: str = ""
    more: bool = False


class Group(StrEnum):
    """The headings of the Settings page, in their order."""

    ALARMS = "Alarms"
    SOURCES = "Data sources"
    STATIONS = "Stations and dataloggers"
    WORK = "Quality, work and reports"
    PEOPLE = "People and programs"
    SYSTEM = "This installation"
    OTHER = "Other packages"


class Setting(NamedTuple):
    """An entry of the Settings page.

    `purpose` is one line on what it is for, and `add` is the route of the form that adds one more.
    """

    group: Group
    link: Link
    purpose: str
    add: str = ""


class Part(NamedTuple):
    """Something that only some installations use, such as ocean-bottom deployments.

    It is in use if any of the querysets that `evidence` returns has a row. Until then its tabs,
    and the kinds of file and of report that it names in `kinds`, are kept out of the way.
    """

    name: str
    evidence: Callable[[], list[QuerySet[Any]]]
    kinds: tuple[str, ...] = ()


class Package(AppConfig):
    default = False
    # Point -> name -> dotted path. Other people's packages may still use this; see legacy.py.
    provides: dict[str, dict[str, str]] = {}
    navigation: list[Link] = []
    # Tabs by the name of their set. The routes of "station" and "channel" take a code.
    tabs: dict[str, list[Link]] = {}
    settings: list[Setting] = []
    parts: list[Part] = []
    # Start of an address -> route of the entry or tab it is below, where the address doesn't tell.
    below: dict[str, str] = {}

    def get_model(self, model_name: str, require_ready: bool = True) -> Any:
        """Return the model of this name, or the one that had this name in a release."""
        return super().get_model(moved.model_name(self.name, model_name), require_ready)


def packages() -> list[Package]:
    """Return the installed packages, from the lowest layer to the highest."""
    return [app for app in apps.get_app_configs() if isinstance(app, Package)][::-1]
