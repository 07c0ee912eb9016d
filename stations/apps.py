from arraycenter.extensions import Link, Package


class Stations(Package):
    name = "stations"
    default = True
    provides = {
        "kinds": {"inventory": "stations.kinds.INVENTORY"},
        "undo-inventory": {
            "silences": "monitoring.undoing.STATIONS",
            "judgements": "calibrations.undoing.EPOCHS",
        },
        "undo-status": {"readings": "monitoring.status.undoing.READINGS"},
        "undo-tolerances": {"judgements": "calibrations.undoing.TOLERANCES"},
        "undo-any": {"defects": "monitoring.undoing.DEFECTS"},
        "jobs": {"sync-inventory": "stations.feeds.sync"},
        "schedules": {"sync-inventory": "stations.feeds.SCHEDULE"},
    }
    navigation = [Link(10, "Stations", "stations")]
