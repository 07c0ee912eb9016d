from arraycenter.extensions import Link, Package


class Reports(Package):
    name = "reports"
    default = True
    provides = {
        "reports": {
            "availability": "reports.builders.availability.KIND",
            "reliability": "reports.builders.reliability.KIND",
            "defective-channels": "reports.builders.defective_channels.KIND",
            "calibrations": "reports.builders.calibrations.KIND",
            "work-orders": "reports.builders.work_orders.KIND",
        },
        "schedules": {"send-reports": "reports.mailing.SCHEDULE"},
    }
    navigation = [
        Link(300, "Reports", "reports"),
        Link(510, "Subscribers", "subscribers", "administer"),
    ]
