"""The app's configuration, with its links in the navigation and its tabs."""

from arraycenter.extensions import Group, Link, Package, Setting


class Maintenance(Package):
    name = "maintenance"
    default = True
    navigation = [Link(200, "Work", "work-orders")]
    tabs = {
        "work": [
            Link(0, "Work orders", "work-orders"),
            Link(10, "Routines", "routines"),
            Link(20, "Equipment", "equipment"),
            Link(40, "Trip sheet", "trip-sheet"),
            Link(50, "Installations", "installations", more=True),
            Link(60, "Equipment conflicts", "equipment-conflicts", more=True),
        ],
        "station": [
            Link(800, "Equipment", "station-equipment"),
            Link(900, "History", "station-history"),
        ],
    }
    settings = [
        Setting(
            Group.WORK,
            Link(30, "Categories", "work-order-categories"),
            "Rename or merge the categories of work orders.",
        ),
        Setting(Group.WORK, Link(40, "Lead time", "lead-time"), "How long a spare takes to come."),
    ]
