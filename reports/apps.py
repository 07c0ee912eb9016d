"""Where the report pages go in the menu and the tabs."""

from arraycenter.extensions import Link, Package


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
