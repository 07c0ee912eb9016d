"""The record of when ArrayCenter could hear its stations."""

import logging
import threading
from datetime import timedelta

from django.db import Error, connection

from arraycenter import times
from monitoring.models import ServerUptime

log = logging.getLogger(__name__)

PULSE = timedelta(seconds=2)
# A longer break in the pulse means that the web server or the database was away.
LONGEST_PULSE_GAP = 3 * PULSE


def pulse(allowed: timedelta = LONGEST_PULSE_GAP) -> None:
    """Extend the present uptime to now, or start a new one after a gap longer than `allowed`."""
    now = times.now()
    latest = ServerUptime.objects.order_by("-start").first()
    if latest is None or now - latest.end > allowed:
        ServerUptime.objects.create(start=now, end=now)
    else:
        ServerUptime.objects.filter(pk=latest.pk, end__lt=now).update(end=now)


def record_until_stopped(stopping: threading.Event) -> None:
    """Record a pulse every two seconds until `stopping` is set.

    This runs beside the web server, since a worker being up does not mean that stations get
    through.
    """
    # However quick a restart or a database's return, it is a break.
    allowed = timedelta(0)
    while not stopping.is_set():
        try:
            pulse(allowed)
            allowed = LONGEST_PULSE_GAP
        except Error as error:
            if allowed:
                log.warning("The database can't be reached: %s", error)
            allowed = timedelta(0)
            connection.close()
        stopping.wait(PULSE.total_seconds())
