"""Whether a fault that ended before anyone was told of it still deserves a message.

It does if a task that had run on time would have sent one. So these functions ask what held its
message back while it lasted, and never what the time is now.
"""

from collections.abc import Callable
from datetime import datetime, timedelta

from django.db.models import Q

from arraycenter.intervals import Span, span, subtract, union
from monitoring.models import Alarm, Cause, Incident, Window
from monitoring.notifications import maintenance_windows

# The log's entries that say that a whole station is down on purpose.
PLANNED = Q(cause__in=[Cause.MAINTENANCE, Cause.TESTING], system="", channel=None)
_INSTANT = timedelta(milliseconds=1)


def alarm_was_due(alarm: Alarm, since: datetime, closed: datetime) -> bool:
    """Return whether an alarm, which became news at `since`, was ever free to be announced."""
    # One that was over when it arrived is judged by its last moment.
    start = min(since, closed - _INSTANT)
    held = _window_spans(start, closed, lambda window: _covers(window, alarm))
    if alarm.held_until:
        held.append(span(None, alarm.held_until))
    if alarm.incident:
        held.append(span(None, alarm.incident.closed))
    if alarm.source == Alarm.Source.SILENCE:
        entries = alarm.station.interruptions.filter(PLANNED, start__lt=closed)
        held += [span(entry.start, entry.end) for entry in entries]
    return bool(subtract([span(start, closed)], union(held)))


def incident_was_due(incident: Incident, alarms: list[Alarm], closed: datetime) -> bool:
    """Return whether windows left any moment in which an incident could have been announced."""
    start = min(incident.opened, closed - _INSTANT)
    held = _window_spans(start, closed, maintenance_windows.covers_everything)
    uncovered = subtract([span(start, closed)], union(held))
    if not alarms:
        return bool(uncovered)
    windows = maintenance_windows.windows_during(start, closed)
    for alarm in alarms:
        own = union(span(window.start, window.end) for window in windows if _covers(window, alarm))
        if subtract(uncovered, own):
            return True
    return False


def _covers(window: Window, alarm: Alarm) -> bool:
    return maintenance_windows.window_for_alarm(alarm, [window]) is not None


def _window_spans(start: datetime, end: datetime, applies: Callable[[Window], bool]) -> list[Span]:
    windows = maintenance_windows.windows_during(start, end)
    return [span(window.start, window.end) for window in windows if applies(window)]
