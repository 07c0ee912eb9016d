"""Where the quality pages go in the menu and the tabs."""

from arraycenter.extensions import Group, Link, Package, Setting


class Quality(Package):
    name = "quality"
    default = True
    navigation = [Link(135, "Quality", "calibrations")]
    tabs = {
        "problems": [Link(40, "Findings", "findings")],
        "quality": [
            Link(20, "Noise checks", "noise-days"),
            Link(30, "Event checks", "detections"),
            Link(80, "Event checks by channel", "event-results", more=True),
            Link(90, "Earthquakes", "earthquakes", more=True),
        ],
        "station": [Link(55, "Channel status", "channel-status")],
        "channel": [Link(45, "Noise", "channel-noise")],
    }
    settings = [
        Setting(
            Group.SOURCES,
            Link(25, "Event services", "event-services"),
            "Keep the catalogue of earthquakes in step with an FDSN service.",
            add="new-event-service",
        ),
    ]
