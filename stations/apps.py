"""Where the inventory's pages go in the menu and the tabs."""

from arraycenter.extensions import Link, Package


class Stations(Package):
    name = "stations"
    default = True
    navigation = [Link(10, "Stations", "stations")]
    tabs = {
        "stations": [
            Link(0, "Stations", "stations"),
            Link(1, "Channels", "channels"),
            Link(2, "Station services", "station-services"),
        ]
    }
    below = {"/channels/": "channels"}
