from arraycenter.extensions import Link, Package


class Dashboard(Package):
    name = "dashboard"
    default = True
    provides = {
        "jobs": {"refresh-figures": "dashboard.snapshot.refresh"},
        "schedules": {"refresh-figures": "dashboard.snapshot.SCHEDULE"},
        "after-ingest": {"refresh-figures": "dashboard.snapshot.after_ingest"},
    }
    navigation = [Link(0, "Overview", "overview")]
