from arraycenter.extensions import Link, Package


class Stations(Package):
    name = "stations"
    default = True
    provides = {"kinds": {"inventory": "stations.kinds.INVENTORY"}}
    navigation = [Link(10, "Stations", "stations")]
