"""The models of monitoring, gathered from one module for each topic."""

from monitoring.models.alarms import (
    SILENCE,
    Alarm,
    HeartbeatWatch,
    Incident,
    Limit,
    ServerUptime,
    Severity,
)
from monitoring.models.dataloggers import CodeRule, ReportField, StationEvent
from monitoring.models.defects import Defect, Ruling
from monitoring.models.downtime import Downtime, TaskPulse
from monitoring.models.heartbeats import MessageRun, MessageSummary, PastWatch
from monitoring.models.interruptions import Cause, Interruption, NetworkLog, Origin
from monitoring.models.notifications import Announcement, Notification, Route, Window
from monitoring.models.rejections import Rejection
from monitoring.models.status import (
    Contact,
    HeldMessage,
    LogLine,
    RawCounts,
    Reading,
    Rollup,
    Scale,
    Series,
    StatusBit,
)

__all__ = [
    "SILENCE",
    "Alarm",
    "Announcement",
    "Cause",
    "CodeRule",
    "Contact",
    "Defect",
    "Downtime",
    "HeartbeatWatch",
    "HeldMessage",
    "Incident",
    "Interruption",
    "Limit",
    "LogLine",
    "MessageRun",
    "MessageSummary",
    "NetworkLog",
    "Notification",
    "Origin",
    "PastWatch",
    "RawCounts",
    "Reading",
    "Rejection",
    "ReportField",
    "Rollup",
    "Route",
    "Ruling",
    "Scale",
    "Series",
    "ServerUptime",
    "Severity",
    "StationEvent",
    "StatusBit",
    "TaskPulse",
    "Window",
]
