from arraycenter.extensions import Link, Package


class System(Package):
    name = "system"
    default = True
    provides = {
        "presence": {"presence": "system.presence.keep"},
        "schedules": {
            "make-round": "system.presence.ROUND",
            "heartbeat": "system.heartbeat.SCHEDULE",
        },
    }
    navigation = [Link(410, "System", "system", "administer")]
    tabs = {"system": [Link(1, "Health", "system", "administer")]}
