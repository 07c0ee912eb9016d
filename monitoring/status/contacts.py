"""Noting when each station was last heard, which is what its heartbeat is judged by."""

from collections import defaultdict
from datetime import datetime

from arraycenter import database, times
from arraycenter.database import sql_time
from monitoring.formats.messages import Message
from monitoring.heartbeats import message_runs
from monitoring.models import Contact


def note_heard(messages: list[tuple[int, Message]]) -> set[int]:
    """Note when each station was heard, and return those with a message that is late."""
    moments: dict[int, list[datetime]] = defaultdict(list)
    for station, message in messages:
        # A station whose every reading was dropped is alive all the same.
        if message.readings or message.dropped:
            moments[station].append(message.time)
    heard_before = _update_contacts({station: max(own) for station, own in moments.items()})
    late = {station for station, time in heard_before.items() if min(moments[station]) <= time}
    if late:
        message_runs.note_late(late, min(min(moments[station]) for station in late))
    return late


def _update_contacts(newest: dict[int, datetime]) -> dict[int, datetime]:
    """Move each station's `Contact` on to its newest message, and return the times it had."""
    now = times.now()
    columns = "station_id, CAST(heard AS text), CAST(arrived AS text)"
    heard_before = {}
    updates = []
    for station, heard_text, arrived in database.select(Contact, columns, "station_id", newest):
        if heard := database.moment(heard_text):
            heard_before[station] = heard
            if newest[station] > heard:
                updates.append((station, sql_time(newest[station]), sql_time(now), arrived))
    if len(heard_before) < len(newest):
        Contact.objects.bulk_create(
            Contact(station_id=station, heard=time, arrived=now)
            for station, time in newest.items()
            if station not in heard_before
        )
    database.update(Contact, ["heard", "arrived", "arrived_before"], updates)
    return heard_before
