"""Where the System page goes in the menu and the tabs."""

from arraycenter.extensions import Group, Link, Package, Setting


class System(Package):
    name = "system"
    default = True
    settings = [
        Setting(
            Group.SYSTEM,
            Link(20, "System", "system", "administer"),
            "The health of the database, workers, mail and backups.",
        ),
    ]
