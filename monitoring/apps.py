"""Where the pages of monitoring go in the menu and the tabs."""

from arraycenter.extensions import Link, Package


class Monitoring(Package):
    name = "monitoring"
    default = True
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
