from arraycenter.extensions import Link, Package


class Dashboard(Package):
    name = "dashboard"
    default = True
    provides = {
        "jobs": {
            "refresh-figures": "dashboard.snapshot.refresh",
            "refresh-outlooks": "dashboard.outlooks.refresh",
        },
        "schedules": {
            "refresh-figures": "dashboard.snapshot.SCHEDULE",
            "refresh-outlooks": "dashboard.outlooks.SCHEDULE",
        },
        "after-ingest": {"refresh-figures": "dashboard.snapshot.after_ingest"},
        "after-scan": {"refresh-figures": "dashboard.snapshot.after_scan"},
        "after-status": {"refresh-outlooks": "dashboard.outlooks.after_status"},
    }
    navigation = [Link(0, "Overview", "overview")]
    tabs = {
        "station": [Link(0, "Summary", "station")],
        "channel": [Link(0, "Summary", "channel")],
        "alarms": [Link(5, "Early warnings", "early-warnings")],
    }
    below = {"/states/": "overview", "/start/": "overview"}
