"""Where the System page goes in the menu and the tabs."""

from arraycenter.extensions import Link, Package


class System(Package):
    name = "system"
    default = True
    navigation = [Link(410, "System", "system", "administer")]
    tabs = {"system": [Link(1, "Health", "system", "administer")]}
