"""The Django application of calibrations."""

from arraycenter.extensions import Link, Package


class Calibrations(Package):
    name = "calibrations"
    default = True
    navigation = [Link(140, "Calibrations", "calibrations")]
    tabs = {
        "calibrations": [
            Link(10, "Results", "calibrations"),
            Link(20, "Programme", "calibration-programme"),
            Link(30, "Trends", "calibration-trends"),
            Link(40, "Other checks", "calibration-checks"),
            Link(50, "Recordings", "calibration-analyses"),
            Link(60, "Tolerances", "tolerances"),
            Link(70, "Profiles", "calibration-profiles"),
        ],
        "station": [Link(50, "Calibrations", "station-calibrations")],
        "channel": [Link(50, "Calibrations", "channel-calibrations")],
    }
