"""The Django application of ocean-bottom deployments."""

from arraycenter.extensions import Link, Package


class Seafloor(Package):
    name = "seafloor"
    default = True
    navigation = [Link(250, "Ocean bottom", "deployments")]
    tabs = {
        "seafloor": [
            Link(0, "Deployments", "deployments"),
            Link(1, "Clock corrections", "clock-corrections"),
            Link(2, "StationXML", "export-inventory"),
        ]
    }
