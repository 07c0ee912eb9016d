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
    tabs = {"station": [Link(0, "Summary", "station")], "channel": [Link(0, "Summary", "channel")]}
    navigation = [
        Link(0, "Overview", "overview"),
        Link(115, "Early warnings", "early-warnings"),
        Link(430, "Getting started", "start", "operate"),
    ]
