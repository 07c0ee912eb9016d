"""Where the core's pages go in the menu and the tabs, and its system checks."""

from django.core import checks

from arraycenter.extensions import Group, Link, Package, Setting
from arraycenter.wiring_checks import check_registries, check_wiring


class Core(Package):
    name = "arraycenter"
    default = True
    navigation = [Link(900, "Settings", "settings")]
    tabs = {"data": [Link(50, "Imports", "imports")]}
    settings = [
        Setting(
            Group.SOURCES,
            Link(50, "Column mappings", "mappings"),
            "How the columns of your own spreadsheets are read.",
        ),
        Setting(
            Group.PEOPLE,
            Link(10, "People", "people", "administer"),
            "Who can sign in, and with which role.",
            add="new-person",
        ),
        Setting(
            Group.PEOPLE,
            Link(20, "API tokens", "tokens", "administer"),
            "Keys for stations and programs.",
            add="new-token",
        ),
        Setting(
            Group.PEOPLE, Link(30, "API", "api-docs"), "Every endpoint, to read about and to try."
        ),
        Setting(
            Group.PEOPLE,
            Link(40, "Access log", "access-log", "administer"),
            "Sign-ins, and requests that were refused.",
        ),
        Setting(Group.PEOPLE, Link(50, "Password", "password"), "Change your own password."),
        Setting(
            Group.SYSTEM,
            Link(30, "Outbox", "outbox", "administer"),
            "Mail and webhooks: sent, waiting or failed.",
        ),
        Setting(
            Group.SYSTEM, Link(40, "History", "history"), "Who changed which record, and when."
        ),
    ]

    def ready(self) -> None:
        checks.register(check_wiring, "wiring")
        checks.register(check_registries, "wiring", deploy=True)
