"""Storing a file's messages a batch at a time, so that memory doesn't grow with the file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter

from arraycenter.errors import quoted
from arraycenter.intake.kinds import Batch
from arraycenter.intake.rows import Problem
from arraycenter.intake.spool import in_order
from monitoring.formats.messages import NULL, Message, is_table_or_json
from monitoring.status import decoded_messages
from monitoring.status.undo import changed_readings

# In bytes of memory, as `Message.size` estimates them. Storing takes about three times as much.
BATCH_BYTES = 8 * 2**20
# Storing reads every series of each station in the batch.
BATCH_STATIONS = 200
MAX_WARNED_METRICS = 20

# A message, after its station's id, its time and the line of its row.
Placed = tuple[int, datetime, int, Message]


def store(batch: Batch, messages: Iterable[Placed]) -> None:
    """Store messages inside the file's transaction, and add their counts to the batch's."""
    # In this order no batch comes late for another, so none has to be judged a second time.
    ordered = in_order(messages, itemgetter(0, 1), lambda placed: placed[3].size())
    dropped = _Dropped(batch)
    if batch.table.problems and not batch.options.skip_invalid:
        return  # The file is refused, whatever storing would find.
    for part in _parts(ordered):
        addressed = [(station, message) for station, _, _, message in part]
        dropped_before = [len(message.dropped) for _, message in addressed]
        with changed_readings.noting_part(batch, addressed):
            for counts in decoded_messages.store_decoded(addressed, batch.actor, batch.source):
                batch.created += counts.created
                batch.updated += counts.updated
                batch.unchanged += counts.unchanged
        for (_, _, line, message), before in zip(part, dropped_before, strict=True):
            if message.dropped:
                dropped.note(line, message, before)
    dropped.warn()


def _parts(ordered: Iterable[Placed]) -> Iterator[list[Placed]]:
    """Yield the messages in batches. Those of one station and time stay together if they can."""
    part: list[Placed] = []
    size = stations = 0
    for placed in ordered:
        is_new_station = not part or placed[0] != part[-1][0]
        is_new_moment = is_new_station or placed[1] != part[-1][1]
        is_full = size >= BATCH_BYTES or (is_new_station and stations == BATCH_STATIONS)
        if is_full and (is_new_moment or size >= 2 * BATCH_BYTES):
            yield part
            part, size, stations = [], 0, 0
        part.append(placed)
        size += placed[3].size()
        stations += is_new_station
    if part:
        yield part


@dataclass
class _Example:
    line: int
    cause: str
    count: int = 0


class _Dropped:
    """Tells the sender of a file which of its readings were left out."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        # A table or JSON can be mended by whoever sends it. A datalogger's own file can't.
        self.can_be_mended = is_table_or_json(batch.table)
        self.by_metric: dict[str, _Example] = {}
        self.others = 0

    def note(self, line: int, message: Message, before: int) -> None:
        """Note a stored message's dropped readings. Storing refused all but the first `before`."""
        dropped = list(message.dropped.items())
        if self.can_be_mended and dropped[before:]:
            metric, cause = dropped[before]
            self.batch.table.note_bad_row([Problem(line, metric, cause)])
            dropped = dropped[:before]
        for metric, cause in dropped:
            if cause == NULL:
                continue
            if metric in self.by_metric or len(self.by_metric) < MAX_WARNED_METRICS:
                self.by_metric.setdefault(metric, _Example(line, cause)).count += 1
            else:
                self.others += 1

    def warn(self) -> None:
        for metric, example in self.by_metric.items():
            more = f" (and {example.count - 1:,} more)" if example.count > 1 else ""
            self.batch.warn(
                f"{self.batch.table.place} {example.line}{more}: the reading of {quoted(metric)} "
                f"is left out: {example.cause}"
            )
        if self.others:
            self.batch.warn(f"readings of other metrics that are left out: {self.others:,}")
