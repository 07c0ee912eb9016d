from arraycenter.extensions import Link, Package


class Quality(Package):
    name = "quality"
    default = True
    provides = {
        "kinds": {"events": "quality.events.kinds.EVENTS"},
        "jobs": {
            "check-noise": "quality.noise.checking.work",
            "search-day": "quality.events.searching.search_day",
            "check-quakes": "quality.events.catalogue.check_quakes",
        },
        "runs": {
            "check-noise": "quality.noise.requests.check_days",
            "check-files": "quality.events.requests.check_files",
            "check-time": "quality.events.requests.check_time",
            "search-day": "quality.events.requests.search_day",
        },
        "schedules": {
            "check-noise": "quality.noise.schedule.SCHEDULE",
            "search-days": "quality.events.schedule.SCHEDULE",
        },
        "verdicts": {"quality": "quality.findings.verdicts"},
        "after-inventory": {"findings": "quality.findings.after_inventory"},
    }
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
