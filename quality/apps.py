"""Where the quality pages go in the menu and the tabs."""

from arraycenter.extensions import Link, Package


class Quality(Package):
    name = "quality"
    default = True
    navigation = [Link(135, "Quality", "findings")]
    tabs = {
        "quality": [
            Link(10, "Findings", "findings"),
            Link(20, "Noise checks", "noise-days"),
            Link(30, "Event checks", "detections"),
            Link(40, "Event checks by channel", "event-results"),
            Link(50, "Earthquakes", "earthquakes"),
        ],
        "station": [Link(55, "Channel status", "channel-status")],
        "channel": [Link(45, "Noise", "channel-noise")],
    }
