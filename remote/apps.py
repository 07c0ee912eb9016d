"""The app's configuration, with its links in the navigation and its tabs."""

from typing import Any

from django.db.models import QuerySet

from arraycenter.extensions import Group, Link, Package, Part, Setting


def _visits() -> list[QuerySet[Any]]:
    from remote.models import Supply
    from stations.models import Reporting, Station

    return [
        Station.objects.exclude(reporting=Reporting.REGULAR, next_visit=None),
        Supply.objects.filter(basis="stated"),
    ]


def _supplies() -> list[QuerySet[Any]]:
    from remote.models import Supply

    return [Supply.objects.all()]


def _folders_and_mail() -> list[QuerySet[Any]]:
    from remote.models import Arrival, Folder, Mailbox

    return [Folder.objects.all(), Mailbox.objects.all(), Arrival.objects.all()]


class Remote(Package):
    name = "remote"
    default = True
    tabs = {
        "station": [Link(10, "Visits", "station-visits", part="visits")],
        "stations": [Link(40, "Batteries and disks", "supplies", part="supplies")],
        "data": [Link(60, "Received files", "arrivals", part="folders-and-mail")],
        "work": [
            Link(30, "Visits", "visits", part="visits"),
            Link(70, "Enter readings", "enter-readings", "maintain", more=True),
        ],
    }
    settings = [
        Setting(
            Group.SOURCES,
            Link(30, "Folders and mailboxes", "sources", part="folders-and-mail"),
            "Take in the files that stations send by transfer or mail.",
        ),
        Setting(
            Group.STATIONS,
            Link(50, "Visits", "visits", part="visits"),
            "Plan for stations that report seldom or never.",
        ),
    ]
    parts = [
        Part("visits", _visits, kinds=("visits",)),
        Part("supplies", _supplies),
        Part("folders-and-mail", _folders_and_mail),
    ]
    below = {"/remote/folders/": "sources", "/remote/mailboxes/": "sources"}
