"""Detections, checked days, and the findings that both lead to."""

from quality.models.clocks import ClockCorrelation, ClockDay, ClockPair, DueClockDate
from quality.models.event_services import EventService
from quality.models.events import ChannelResult, Detection, Quake, SearchedDay, Verdict
from quality.models.findings import Decision, Finding
from quality.models.noise import Basis, Bookmark, DueDay, GainMonth, NoiseDay, Response
from quality.models.results import CheckResult
from quality.models.sensors import QuakeBearings, SiteDay

__all__ = [
    "Basis",
    "Bookmark",
    "ChannelResult",
    "CheckResult",
    "ClockCorrelation",
    "ClockDay",
    "ClockPair",
    "Decision",
    "Detection",
    "DueClockDate",
    "DueDay",
    "EventService",
    "Finding",
    "GainMonth",
    "NoiseDay",
    "Quake",
    "QuakeBearings",
    "Response",
    "SearchedDay",
    "SiteDay",
    "Verdict",
]
