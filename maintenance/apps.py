"""The app's configuration, with its links in the navigation and its tabs."""

from arraycenter.extensions import Link, Package


class Maintenance(Package):
    name = "maintenance"
    default = True
    navigation = [
        Link(200, "Work orders", "work-orders"),
        Link(210, "Equipment", "equipment"),
    ]
    tabs = {
        "work": [
            Link(0, "Work orders", "work-orders"),
            Link(1, "Routines", "routines"),
            Link(2, "Trip sheet", "trip-sheet"),
            Link(3, "Categories", "work-order-categories"),
        ],
        "station": [
            Link(800, "Equipment", "station-equipment"),
            Link(900, "History", "station-history"),
        ],
        "equipment": [
            Link(0, "Units", "equipment"),
            Link(1, "Installations", "installations"),
            Link(2, "Conflicts", "equipment-conflicts"),
        ],
    }
