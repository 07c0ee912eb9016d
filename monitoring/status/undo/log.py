"""Undoing a file's log lines, apart from those that a later file gives too.

Logs are fetched again and again, so files often overlap.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from django.db.models import Model

from arraycenter import database
from arraycenter.errors import Refusal
from arraycenter.intake.kinds import Batch
from arraycenter.intake.spool import Spool
from arraycenter.intake.undo.progress import UndoProgress
from monitoring.formats.messages import Message, is_table_or_json
from monitoring.models import LogLine, StationEvent
from monitoring.status import inbox
from stations.directory import Directory

PART_MESSAGES = 5000

# By station, the times and words of lines or events.
Said = dict[int, set[tuple[datetime, str]]]


def note_repeated(batch: Batch) -> None:
    """Before a file is loaded, note the stored lines and events that it gives too."""
    if is_table_or_json(batch.table):
        return
    directory, sender = Directory(), inbox.only_station(batch.actor)
    for part in database.chunks(_with_log(batch), PART_MESSAGES):
        lines: Said = defaultdict(set)
        events: Said = defaultdict(set)
        for message in part:
            with suppress(Refusal):
                station = directory.station(message.station or sender).pk
                lines[station].update((message.time, text) for text in message.log)
                events[station].update((message.time, kind) for kind, _ in message.events)
        # Numbers take half the memory of text, and only `remove_lines` reads those of lines.
        _note(batch, LogLine, _stored_keys(LogLine, "text", lines))
        _note(batch, StationEvent, list(map(str, _stored_keys(StationEvent, "kind", events))))


def _with_log(batch: Batch) -> Iterator[Message]:
    """Yield a file's messages that have lines of log or events."""
    for row in batch.rows:
        found = row["messages"] or ()
        is_channel_of_samples = isinstance(found, Spool) and found[0].counted
        if not is_channel_of_samples:
            yield from (message for message in found if message.log or message.events)


def _note(batch: Batch, model: type[Model], keys: Sequence[int | str]) -> None:
    if keys:
        noted = batch.trail.setdefault(model._meta.label_lower, {"keys": [], "fields": []})
        noted["keys"] += keys


def _stored_keys(model: type[Model], text_field: str, by_station: Said) -> list[int]:
    return [
        pk
        for station, given in by_station.items()
        for chunk in database.chunks({time for time, _ in given})
        for pk, time, text in model._default_manager.filter(
            station=station, time__in=chunk
        ).values_list("pk", "time", text_field)
        if (time, text) in given
    ]


def remove_lines(work: UndoProgress, after: int, last: int) -> None:
    """Delete a file's log lines, which have ids in this range. Its events are in the history."""
    to_delete = set(LogLine.objects.filter(pk__gt=after, pk__lte=last).values_list("pk", flat=True))
    for cause, given in work.later_undo_records(LogLine._meta.label_lower) if to_delete else ():
        if kept := to_delete.intersection(map(int, given["keys"])):
            work.count_kept(f"{len(kept):,} of the log lines", cause, len(kept))
            to_delete -= kept
    for chunk in database.chunks(to_delete):
        work.removed["log lines"] += LogLine.objects.filter(pk__in=chunk).delete()[0]
