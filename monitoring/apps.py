"""Where the pages of monitoring go in the menu and the tabs."""

from typing import Any

from django.db.models import QuerySet

from arraycenter.extensions import Group, Link, Package, Part, Setting


def _station_logs() -> list[QuerySet[Any]]:
    from monitoring.models import LogLine, StationEvent

    return [LogLine.objects.all(), StationEvent.objects.all()]


def _health_reports() -> list[QuerySet[Any]]:
    from monitoring.models import ReportField

    return [ReportField.objects.all()]


class Monitoring(Package):
    name = "monitoring"
    default = True
    tabs = {
        "station": [Link(80, "Log", "station-log", part="station-logs")],
        "problems": [Link(20, "Alarms", "alarms"), Link(30, "Defects", "defects")],
        "stations": [Link(30, "Station logs", "logs", part="station-logs")],
        "data": [
            Link(30, "Interruptions", "interruptions"),
            Link(90, "Status inbox", "inbox", more=True),
        ],
    }
    below = {"/status/series/": "stations"}
    settings = [
        Setting(
            Group.ALARMS,
            Link(10, "Limits", "limits"),
            "The readings at which an alarm opens.",
            add="new-limit",
        ),
        Setting(
            Group.ALARMS,
            Link(20, "Notifications", "notifications", "administer"),
            "Who is told of alarms, by mail or webhook.",
            add="new-route",
        ),
        Setting(
            Group.ALARMS,
            Link(30, "Maintenance windows", "windows"),
            "Times of planned work, when messages wait.",
            add="new-window",
        ),
        Setting(
            Group.STATIONS,
            Link(20, "Dataloggers", "dataloggers"),
            "Scales of state-of-health channels, and status words.",
        ),
        Setting(
            Group.STATIONS,
            Link(30, "Health reports", "report-fields", part="health-reports"),
            "How a station's mailed report becomes readings.",
        ),
        Setting(
            Group.SYSTEM,
            Link(50, "Retention", "retention", "administer"),
            "How long readings and log lines are kept.",
        ),
    ]
    parts = [
        Part("station-logs", _station_logs),
        Part("health-reports", _health_reports, kinds=("report-fields",)),
    ]
