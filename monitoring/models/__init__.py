from monitoring.models.alarms import SILENCE, Alarm, Incident, Limit, Listening, Severity, Vigil
from monitoring.models.defects import Defect, Ruling
from monitoring.models.interruptions import Cause, Interruption
from monitoring.models.notices import Route, Told, Window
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
    "Contact",
    "Defect",
    "Held",
    "Incident",
    "Interruption",
    "Limit",
    "Listening",
    "LogLine",
    "Reading",
    "Rollup",
    "Route",
    "Ruling",
    "Scale",
    "Series",
    "Severity",
    "StatusBit",
    "Told",
    "Vigil",
    "Window",
]
