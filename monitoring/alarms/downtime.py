"""Noticing that a part of ArrayCenter was down, and putting that into words.

A part that is down can record nothing. So each leaves a pulse while it runs, and a long gap before
its next pulse is stored as a `Downtime`. The web server's pulse is in `server_uptime`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction

from arraycenter import times
from monitoring.models import Downtime, TaskPulse

# A break that is no longer than this is a restart, and nobody is told of it.
LONGEST_RESTART = timedelta(minutes=2)
# The tasks leave a pulse every five seconds, so after this long they have missed two.
TASKS_OVERDUE = timedelta(seconds=12)
# Parts that stop and return this close together were down as one.
_TOGETHER = timedelta(minutes=1)

_EVERYTHING = "everything"
_UNHEARD = "Stations could not be heard, and no message could go out."
_WORDS = {
    _EVERYTHING: ("The whole service was down", _UNHEARD),
    Downtime.Part.DATABASE: ("The service's database was down", _UNHEARD),
    Downtime.Part.WEB: ("The service's web server was down", "Stations could not be heard."),
    Downtime.Part.TASKS: (
        "The service's tasks were down",
        "Beat, the workers or Redis had stopped, so no message could go out.",
    ),
}


@dataclass
class Outage:
    """A downtime as people are told of it. `part` is a `Downtime.Part`, or "everything"."""

    part: str
    start: datetime
    end: datetime

    def __str__(self) -> str:
        what, consequence = _WORDS[self.part]
        length = times.describe(self.end - self.start)
        return f"{what} for {length}, {from_to(self.start, self.end)}. {consequence}"


def from_to(start: datetime, end: datetime) -> str:
    """Return words such as "from 2026-01-05 10:00 to 11:30 UTC", with each date once."""
    if start.date() == end.date():
        return f"from {start:%Y-%m-%d %H:%M} to {end:%H:%M} UTC"
    return f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def note_gap(part: Downtime.Part, start: datetime, end: datetime) -> None:
    """Store a gap between two pulses of a part, unless it is as brief as a restart."""
    if end - start > LONGEST_RESTART:
        Downtime.objects.get_or_create(part=part, start=start, defaults={"end": end})


@transaction.atomic
def note_tasks_running() -> None:
    """Leave the pulse of the tasks. Only a schedule may call this, since a job needs no beat."""
    now = times.now()
    pulse, _ = TaskPulse.objects.get_or_create(pk=1, defaults={"time": now})
    note_gap(Downtime.Part.TASKS, pulse.time, now)
    TaskPulse.objects.filter(pk=1, time__lt=now).update(time=now)


def tasks_are_running() -> bool:
    """Return whether a regular task has run in the last few seconds."""
    return TaskPulse.objects.filter(time__gt=times.now() - TASKS_OVERDUE).exists()


def recent_outages(within: timedelta) -> list[Outage]:
    """Return the outages that ended no longer ago than this, the latest first."""
    return as_outages(Downtime.objects.filter(end__gt=times.now() - within))[::-1]


def as_outages(downtimes: Iterable[Downtime]) -> list[Outage]:
    """Return downtimes, given in order, with those of parts that were down together as one."""
    outages: list[Outage] = []
    for downtime in downtimes:
        if outages and _coincide(outages[-1], downtime):
            outage = outages[-1]
            outage.end = max(outage.end, downtime.end)
            # Without the database nothing works, so it is the cause if it is among them.
            has_database = Downtime.Part.DATABASE in (outage.part, downtime.part)
            outage.part = Downtime.Part.DATABASE if has_database else _EVERYTHING
        else:
            outages.append(Outage(downtime.part, downtime.start, downtime.end))
    return outages


def _coincide(outage: Outage, downtime: Downtime) -> bool:
    stopped_together = abs(outage.start - downtime.start) <= _TOGETHER
    return stopped_together and abs(outage.end - downtime.end) <= _TOGETHER
