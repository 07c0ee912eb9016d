"""The Django application of calibrations."""

from arraycenter.extensions import Group, Link, Package, Setting


class Calibrations(Package):
    name = "calibrations"
    default = True
    tabs = {
        "quality": [
            Link(10, "Calibrations", "calibrations"),
            Link(12, "Calibration trends", "calibration-trends", more=True),
            Link(14, "Calibration programme", "calibration-programme", more=True),
            Link(16, "Calibration recordings", "calibration-analyses", more=True),
            Link(18, "Other calibration checks", "calibration-checks", more=True),
        ],
        "station": [Link(50, "Calibrations", "station-calibrations")],
        "channel": [Link(50, "Calibrations", "channel-calibrations")],
    }
    settings = [
        Setting(
            Group.WORK,
            Link(10, "Tolerances", "tolerances"),
            "The range that a calibration result must lie in.",
            add="new-tolerance",
        ),
        Setting(
            Group.WORK,
            Link(20, "Profiles", "calibration-profiles"),
            "Each kind of sensor, and how it is calibrated.",
            add="new-calibration-profile",
        ),
    ]
