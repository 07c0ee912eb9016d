"""The app's configuration, with its links in the navigation and its tabs."""

from arraycenter.extensions import Link, Package


class Remote(Package):
    name = "remote"
    default = True
    navigation = [Link(240, "Remote stations", "visits")]
    tabs = {
        "station": [Link(10, "Visits", "station-visits")],
        "remote": [
            Link(0, "Visits", "visits"),
            Link(1, "Batteries and disks", "supplies"),
            Link(2, "Enter readings", "enter-readings", "maintain"),
            Link(3, "Folders and mailboxes", "sources"),
            Link(4, "Arrivals", "arrivals"),
        ],
    }
    below = {"/remote/folders/": "sources", "/remote/mailboxes/": "sources"}
