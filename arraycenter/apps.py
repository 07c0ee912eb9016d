"""Where the core's pages go in the menu and the tabs, and its system checks."""

from django.core import checks

from arraycenter.extensions import Link, Package
from arraycenter.wiring_checks import check_registries, check_wiring


class Core(Package):
    name = "arraycenter"
    default = True
    navigation = [
        Link(310, "Import", "imports"),
        Link(325, "History", "history"),
        Link(330, "API", "api-docs"),
        Link(400, "People", "people", "administer"),
    ]
    tabs = {
        "imports": [Link(1, "Files", "imports"), Link(2, "Column mappings", "mappings")],
        "system": [Link(2, "Outbox", "outbox", "administer")],
        "accounts": [
            Link(1, "People", "people", "administer"),
            Link(2, "API tokens", "tokens", "administer"),
            Link(3, "Access log", "access-log", "administer"),
        ],
    }

    def ready(self) -> None:
        checks.register(check_wiring, "wiring")
        checks.register(check_registries, "wiring", deploy=True)
