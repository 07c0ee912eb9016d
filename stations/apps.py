"""Where the inventory's pages go in the menu and the tabs."""

from arraycenter.extensions import Group, Link, Package, Setting


class Stations(Package):
    name = "stations"
    default = True
    navigation = [Link(10, "Stations", "stations")]
    tabs = {"stations": [Link(0, "Stations", "stations"), Link(1, "Channels", "channels")]}
    settings = [
        Setting(
            Group.SOURCES,
            Link(20, "Station services", "station-services"),
            "Keep the inventory in step with an FDSN service.",
            add="new-station-service",
        ),
    ]
    below = {"/channels/": "channels"}
