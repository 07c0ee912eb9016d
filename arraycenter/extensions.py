"""What a package's apps.py says: where its pages go.

`navigation` places a page in the menu, `tabs` above a set of pages, and `below` under an entry or
tab whose address is not the start of its own. For jobs and hooks, see registry.py.
"""

from typing import Any, NamedTuple

from django.apps import AppConfig, apps

from arraycenter import moved


class Link(NamedTuple):
    """An entry of the navigation. The hundreds of `order` choose its heading in base_context.py."""

    order: int
    label: str
    route: str
    action: str = "read"


class Package(AppConfig):
    default = False
    # Point -> name -> dotted path. Other people's packages may still use this; see legacy.py.
    provides: dict[str, dict[str, str]] = {}
    navigation: list[Link] = []
    # Tabs for a set of pages, such as "station". Their routes take that page's arguments.
    tabs: dict[str, list[Link]] = {}
    # Start of an address -> route of the entry or tab it is below, where the address doesn't tell.
    below: dict[str, str] = {}

    def get_model(self, model_name: str, require_ready: bool = True) -> Any:
        """Return the model of this name, or the one that had this name in a release."""
        return super().get_model(moved.model_name(self.name, model_name), require_ready)


def packages() -> list[Package]:
    """Return the installed packages, from the lowest layer to the highest."""
    return [app for app in apps.get_app_configs() if isinstance(app, Package)][::-1]
