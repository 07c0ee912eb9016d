"""The app's configuration, with its links in the navigation and its tabs."""

from arraycenter.extensions import Link, Package


class Dashboard(Package):
    name = "dashboard"
    default = True
    navigation = [Link(0, "Overview", "overview")]
    tabs = {
        "station": [Link(0, "Summary", "station")],
        "channel": [Link(0, "Summary", "channel")],
        "alarms": [Link(5, "Early warnings", "early-warnings")],
    }
    below = {"/states/": "overview", "/start/": "overview"}
