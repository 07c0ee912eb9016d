"""The record of when ArrayCenter could hear its stations."""

import logging
import threading
from datetime import timedelta

from django.db import Error, connection, transaction

from arraycenter import times
from monitoring.alarms import downtime, silence
from monitoring.models import Downtime, ServerUptime

log = logging.getLogger(__name__)

PULSE = timedelta(seconds=2)
# A longer break in the pulse means that the web server or the database was away.
LONGEST_PULSE_GAP = 3 * PULSE


def pulse(allowed: timedelta = LONGEST_PULSE_GAP, part: Downtime.Part = Downtime.Part.WEB) -> None:
    """Extend the present uptime to now, or start a new one after a gap longer than `allowed`.

    A long gap is recorded as a downtime of `part`.
    """
    now = times.now()
    latest = ServerUptime.objects.order_by("-start").first()
    if latest is None or now - latest.end > allowed:
        with transaction.atomic():
            ServerUptime.objects.create(start=now, end=now)
            if latest:
                downtime.note_gap(part, latest.end, now)
    else:
        ServerUptime.objects.filter(pk=latest.pk, end__lt=now).update(end=now)


def record_until_stopped(stopping: threading.Event) -> None:
    """Record a pulse every two seconds until `stopping` is set.

    This runs beside the web server, since a worker being up does not mean that stations get
    through.
    """
    # However quick a restart or a database's return, it is a break.
    allowed = timedelta(0)
    part = Downtime.Part.WEB
    while not stopping.is_set():
        try:
            pulse(allowed, part)
            allowed = LONGEST_PULSE_GAP
            part = Downtime.Part.WEB
            stand_in_for_tasks()
        except Error as error:
            if allowed:
                log.warning("The database can't be reached: %s", error)
                # We were running until now, so the gap that follows is the database's.
                part = Downtime.Part.DATABASE
            allowed = timedelta(0)
            connection.close()
        stopping.wait(PULSE.total_seconds())


def stand_in_for_tasks() -> None:
    """Check for silence while the tasks don't, or one that is over by their return is missed."""
    if downtime.tasks_are_running():
        return
    try:
        silence.check()
    except Error:
        raise
    except Exception:
        # An error that ended this thread would stop the web server too.
        log.exception("The check for silence failed")
