"""Where the report pages go in the menu and the tabs."""

from arraycenter.extensions import Group, Link, Package, Setting


class Reports(Package):
    name = "reports"
    default = True
    navigation = [Link(300, "Reports", "reports")]
    tabs = {
        "reports": [
            Link(0, "Reports", "reports"),
            Link(1, "Issued reports", "issues"),
            Link(2, "Subscriptions", "subscribers"),
        ]
    }
    settings = [
        Setting(
            Group.SOURCES,
            Link(40, "Network logs", "network-logs"),
            "Whether a network's log counts as evidence of availability.",
        ),
        Setting(
            Group.WORK,
            Link(50, "Report settings", "report-settings", "administer"),
            "The availability target, and who may read the feed.",
        ),
    ]
