from arraycenter.extensions import Link, Package

# The kinds of file that can change a past period's reports.
EVIDENCE = ("inventory", "tolerances", "interruptions", "calibrations", "work-orders")


class Reports(Package):
    name = "reports"
    default = True
    provides = {
        "reports": {
            "operations": "reports.builders.operations.KIND",
            "availability": "reports.builders.availability.KIND",
            "reliability": "reports.builders.reliability.KIND",
            "defective-channels": "reports.builders.defective_channels.KIND",
            "calibrations": "reports.builders.calibrations.KIND",
            "work-orders": "reports.builders.work_orders.KIND",
            "interruption-log": "reports.builders.interruption_log.KIND",
            "daily-digest": "reports.builders.daily_digest.KIND",
            "untrusted": "reports.builders.untrusted.KIND",
        },
        "jobs": {
            "send-reports": "reports.mailing.queue_due",
            "send-revision": "reports.mailing.queue_revision",
            "send-test-report": "reports.mailing.queue_test",
        },
        "runs": {
            "prepare-report": "reports.preparing.prepare",
            "publish-issue": "reports.preparing.publish",
            "revise-issue": "reports.preparing.revise",
        },
        "schedules": {
            "send-reports": "reports.mailing.SCHEDULE",
            "review-issues": "reports.archive.REVIEW",
            "tidy-reports": "reports.preparing.TIDY",
        },
        **{f"after-{kind}": {"issues": "reports.archive.after_ingest"} for kind in EVIDENCE},
    }
    navigation = [Link(300, "Reports", "reports")]
    tabs = {
        "reports": [
            Link(0, "Reports", "reports"),
            Link(1, "Issued reports", "issues"),
            Link(2, "Subscriptions", "subscribers"),
        ]
    }
