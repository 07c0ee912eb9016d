from arraycenter.extensions import Link, Package


class Seafloor(Package):
    name = "seafloor"
    default = True
    provides = {
        "kinds": {"deployments": "seafloor.kinds.DEPLOYMENTS"},
        "with-inventory": {"deployments": "seafloor.kinds.load_with_inventory"},
        "formats-inventory": {"obsinfo": "seafloor.kinds.OBSINFO"},
        "after-deployments": {"inventory": "seafloor.kinds.follow_as_inventory"},
        "undo-inventory": {"deployments": "seafloor.undoing.DEPLOYMENTS"},
        "undo-deployments": {
            "silences": "monitoring.undoing.STATIONS",
            "judgements": "calibrations.undoing.EPOCHS",
            "deployments": "seafloor.undoing.DEPLOYMENTS",
        },
        "runs": {"correct-clock": "seafloor.corrections.carry_out"},
        "reports": {"deployment": "seafloor.report.KIND"},
    }
    navigation = [Link(250, "Ocean bottom", "deployments")]
    tabs = {
        "seafloor": [
            Link(0, "Deployments", "deployments"),
            Link(1, "Clock corrections", "clock-corrections"),
            Link(2, "StationXML", "export-inventory"),
        ]
    }
