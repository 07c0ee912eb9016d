"""What event checks add to the package."""

from arraycenter.extensions import Link

PROVIDES = {
    "kinds": {"events": "quality.events.catalogue.EVENTS"},
    "jobs": {
        "search-day": "quality.events.searching.search_day",
        "check-quakes": "quality.events.catalogue.check_quakes",
    },
    "schedules": {"search-days": "quality.events.searching.SCHEDULE"},
    "runs": {
        "check-files": "quality.events.requests.check_files",
        "check-time": "quality.events.requests.check_time",
        "search-day": "quality.events.requests.search_day",
    },
}
TABS = {"waveforms": [Link(4, "Events", "detections")]}
