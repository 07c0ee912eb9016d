from arraycenter.extensions import Link, Package


class Monitoring(Package):
    name = "monitoring"
    default = True
    provides = {
        "kinds": {
            "status": "monitoring.status.kinds.STATUS",
            "limits": "monitoring.alarms.kinds.LIMITS",
            "dataloggers": "monitoring.status.profiles.DATALOGGERS",
            "status-words": "monitoring.status.profiles.STATUS_WORDS",
            "report-fields": "monitoring.health_reports.kinds.REPORT_FIELDS",
            "interruptions": "monitoring.interruptions.kinds.INTERRUPTIONS",
        },
        "after-inventory": {"release-held": "monitoring.status.inbox.after_inventory"},
        "undo-inventory": {"silences": "monitoring.undoing.STATIONS"},
        "undo-status": {"readings": "monitoring.status.undo.readings.READINGS"},
        "undo-any": {"defects": "monitoring.undoing.DEFECTS"},
        "jobs": {
            "announce": "monitoring.notices.announcing.announce",
            "announce-triggers": "monitoring.notices.triggers.announce",
        },
        "schedules": {
            "announce": "monitoring.notices.announcing.SCHEDULE",
            "check-silence": "monitoring.alarms.silence.CHECK",
            "review-outages": "monitoring.alarms.silence.REVIEW",
            "retention": "monitoring.status.retention.SCHEDULE",
            "roll-up": "monitoring.status.rollups.SCHEDULE",
        },
        "web-services": {"pulse": "monitoring.alarms.listening.keep"},
        "transports": {"webhook": "monitoring.notices.webhooks.send"},
        "verdicts": {"rulings": "monitoring.defects.ledger.rulings"},
    }
    navigation = [
        Link(100, "Alarms", "alarms"),
        Link(120, "Interruptions", "interruptions"),
        Link(130, "Defects", "defects"),
        Link(320, "Status intake", "inbox"),
    ]
    tabs = {
        "station": [Link(80, "Log", "station-log")],
        "alarms": [
            Link(0, "Alarms", "alarms"),
            Link(10, "Limits", "limits"),
            Link(20, "Maintenance windows", "windows"),
            Link(30, "Notifications", "notifications", "administer"),
        ],
        "status": [
            Link(0, "Inbox", "inbox"),
            Link(1, "Station logs", "logs"),
            Link(2, "Dataloggers", "dataloggers"),
            Link(3, "Health reports", "report-fields"),
            Link(4, "Retention", "retention", "administer"),
        ],
    }
