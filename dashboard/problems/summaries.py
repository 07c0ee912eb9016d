"""What a group of records comes to: its title, severity and times, and what it lacks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from dashboard.problems.records import CHANNEL_KINDS, CRITICAL, OUTAGE, WARNING, Kind, Lack, Record

# How the topic of a link's incident begins.
LINK_TOPIC = "link:"
_KIND_ORDER: dict[str, int] = {kind: place for place, kind in enumerate(Kind)}


@dataclass
class Summary:
    """The fields of a `Problem` that follow from its records alone."""

    title: str
    detail: str
    kind: str
    topic: str
    severity: str
    stations: list[str]
    link: str
    since: datetime
    onset: datetime
    recovery: datetime | None
    lacks: str
    cause: str


def summarise(records: Sequence[Record]) -> Summary:
    """Return the summary of a group, of which at least one record is not gone."""
    present = [record for record in records if not record.gone]
    current = [record for record in present if record.keeps_open] or present
    lead = min(current, key=_precedence)
    outages = [record for record in records if record.topic == OUTAGE]
    timed = outages or records
    ends = [record.end for record in timed if record.end]
    stations = sorted({record.station for record in records if record.station})
    link = _link(present, stations)
    is_critical = any(record.severity == CRITICAL for record in current)
    return Summary(
        title=_title(lead, current, stations, link)[:200],
        detail=lead.text,
        kind=lead.kind,
        topic=OUTAGE if outages else lead.topic,
        severity=CRITICAL if is_critical else WARNING,
        stations=stations,
        link=link,
        since=min(record.start for record in records),
        onset=min(record.start for record in timed),
        recovery=max(ends) if len(ends) == len(timed) else None,
        lacks=_lacks(present),
        cause=next((record.cause for record in reversed(present) if record.cause), ""),
    )


def _precedence(record: Record) -> tuple[bool, bool, int, float]:
    """Return a sort key that puts the record first which says most: the worst, then the latest."""
    is_mild = record.severity != CRITICAL
    return record.passive, is_mild, _KIND_ORDER[record.kind], -record.start.timestamp()


def _link(records: Sequence[Record], stations: Sequence[str]) -> str:
    """Return the name of the link whose outage this is, or "" if it is not one."""
    for record in records:
        if record.kind == Kind.INCIDENT and record.topic.startswith(LINK_TOPIC):
            return record.topic.removeprefix(LINK_TOPIC)[:100]
    links = {record.link for record in records if record.link}
    return links.pop() if len(links) == 1 and len(stations) > 1 else ""


def _title(lead: Record, current: Sequence[Record], stations: Sequence[str], link: str) -> str:
    if lead.kind == Kind.INCIDENT:
        return lead.title
    if len(stations) > 1:
        behind = f" behind link {link}" if link else ""
        noun = "status" if lead.kind == Kind.SILENCE else "data"
        return f"No {noun} from {len(stations):,} stations{behind}"
    if lead.kind == Kind.FINDING and sensors_in_doubt(current):
        what = lead.topic.removeprefix("relative_")
        return f"The sensors of {lead.station} disagree in {what}"
    channels = {record.channels for record in current if record.kind == lead.kind}
    if lead.kind in CHANNEL_KINDS and len(channels) > 1:
        what = lead.topic.replace("_", " ")
        state = "is defective" if lead.kind == Kind.DEFECT else "failed its check"
        return f"{lead.station} {what} {state} on {len(channels)} channels"
    return lead.title


def sensors_in_doubt(records: Sequence[Record]) -> list[str]:
    """Return the sensors that disagree with each other, while none is known to be at fault."""
    sensors = {r.sensor for r in records if r.is_comparison and r.lacks == Lack.DECISION}
    return sorted(sensors) if len(sensors) > 1 else []


def _lacks(records: Sequence[Record]) -> str:
    lacking = {record.lacks for record in records}
    is_logged = any(record.kind == Kind.INTERRUPTION for record in records)
    has_stopped = any(record.kind == Kind.LATE_DATA and record.end is None for record in records)
    if Lack.CAUSE in lacking or (has_stopped and not is_logged):
        return Lack.CAUSE
    return Lack.DECISION if Lack.DECISION in lacking else ""
