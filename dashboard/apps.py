"""The app's configuration, with its links in the navigation and its tabs."""

from arraycenter.extensions import Group, Link, Package, Setting


class Dashboard(Package):
    name = "dashboard"
    default = True
    navigation = [Link(0, "Overview", "overview"), Link(5, "Problems", "problems")]
    tabs = {
        "station": [Link(0, "Summary", "station")],
        "channel": [Link(0, "Summary", "channel")],
        "problems": [
            Link(0, "Problems", "problems"),
            Link(5, "Handover", "handover"),
            Link(50, "Early warnings", "early-warnings"),
        ],
    }
    settings = [
        Setting(
            Group.SYSTEM,
            Link(10, "Getting started", "start", "operate"),
            "The steps from an empty installation to a first report.",
        ),
    ]
    below = {"/states/": "overview"}
