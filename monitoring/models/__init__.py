from monitoring.models.alarms import SILENCE, Alarm, Incident, Limit, Listening, Severity, Vigil
from monitoring.models.dataloggers import CodeRule, ReportField, StationEvent
from monitoring.models.defects import Defect, Ruling
from monitoring.models.heartbeats import MessageRun, MessageSummary, PastWatch
from monitoring.models.interruptions import Cause, Interruption, NetworkLog, Origin
from monitoring.models.notifications import Route, Told, Window
from monitoring.models.status import (
    Contact,
    Held,
    LogLine,
    Reading,
    Rollup,
    Scale,
    Series,
    StatusBit,
)

__all__ = [
    "SILENCE",
    "Alarm",
    "Cause",
    "CodeRule",
    "Contact",
    "Defect",
    "Held",
    "Incident",
    "Interruption",
    "Limit",
    "Listening",
    "LogLine",
    "MessageRun",
    "MessageSummary",
    "NetworkLog",
    "Origin",
    "PastWatch",
    "Reading",
    "ReportField",
    "Rollup",
    "Route",
    "Ruling",
    "Scale",
    "Series",
    "Severity",
    "StationEvent",
    "StatusBit",
    "Told",
    "Vigil",
    "Window",
]
