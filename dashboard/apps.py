from arraycenter.extensions import Link, Package


class Dashboard(Package):
    name = "dashboard"
    default = True
    provides = {
        "jobs": {"refresh-figures": "dashboard.snapshot.refresh"},
        "schedules": {"refresh-figures": "dashboard.snapshot.SCHEDULE"},
        "after-ingest": {"refresh-figures": "dashboard.snapshot.after_ingest"},
    }
    tabs = {"station": [Link(0, "Summary", "station")], "channel": [Link(0, "Summary", "channel")]}
    navigation = [Link(0, "Overview", "overview")]
