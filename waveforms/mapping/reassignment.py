"""Bringing what is already stored in line with the rules.

A segment remembers the code that was recorded, so it moves to another stream with no file being
read. Files are read again only for their state of health, and for GCF streams.
"""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Exists, ForeignObjectRel, Max, Min, Model, OuterRef, Q

from arraycenter import history
from arraycenter.accounts.roles import SERVICE
from monitoring.status.code_rules import Rules
from stations.codes import system_of
from stations.models import Epoch
from waveforms import segment_store, tasks
from waveforms.archive import file_reading, progress
from waveforms.gcf import channel_assignment
from waveforms.models import Archive, File, Segment, Stream, Sums

# A change that moves more segments than this is left to a worker, or to the next scan.
MOVED_AT_ONCE = 5000
# State of health that only the inventory declares has no faster rate than this.
_HEALTH_RATE = 1


class Move(NamedTuple):
    """The segments of one recorded code, which are in the wrong stream."""

    stream: int
    # As `Segment.recorded` has it: empty if it is the stream's own code.
    note: str
    recorded: str
    target: str

    @property
    def rows(self) -> Q:
        return Q(stream=self.stream, recorded=self.note)


def recorded_codes() -> dict[str, list[str]]:
    """Return, for each channel that rules have given data, the codes that were recorded."""
    by_channel = defaultdict(list)
    pairs = Segment.everything.mapped().values_list("stream__code", "recorded").distinct()
    for code, recorded in sorted(pairs):
        by_channel[code].append(recorded)
    return dict(by_channel)


def _moves() -> list[Move]:
    rules, moves = Rules(), []
    mapped = recorded_codes()
    for pk, code in Stream.objects.values_list("pk", "code"):
        for note in ["", *mapped.get(code, [])]:
            recorded = note or code
            move = Move(pk, note, recorded, rules.map_code(recorded))
            if move.target != code and Segment.everything.filter(move.rows).exists():
                moves.append(move)
    return moves


def rules_changed() -> None:
    """Apply a small change at once, and leave the rest to a job."""
    count = sum(Segment.everything.filter(move.rows).count() for move in _moves())
    if 0 < count <= MOVED_AT_ONCE:
        move_segments()
    if count or File.objects.exclude(gcf="").exists():
        tasks.remap_gcf.enqueue()


def remap() -> None:
    """Move what the rules now place elsewhere, and read again the files that need it."""
    move_segments()
    channel_assignment.mark_for_rescan(File.objects.exclude(gcf=""))
    # A file without a stamp has never been read, and is for its own scan to read.
    read_before = File.objects.exclude(gcf="", stamp="")
    list(file_reading.read(read_before, SERVICE))


def move_segments() -> None:
    """Put every segment in the stream that the rules now give it, a recorded code at a time."""
    moves = _moves()
    if not moves:
        return
    for code in sorted({move.recorded for move in moves}):
        with segment_store.changing() as changes:
            _move_code(code, changes)
    # An archive's usual delay applies to the streams that it is known to hold.
    for archive in Archive.objects.all():
        if archive.scanned:
            progress.record_scan(archive.pk, archive.scanned)


def _move_code(recorded: str, changes: segment_store.Changes) -> None:
    """Move the segments of one recorded code to the stream that the rules give it.

    The rules are read again here, since they may have changed before we got the lock.
    """
    code = changes.rules.map_code(recorded)
    mapped = Segment.everything.mapped().filter(recorded=recorded)
    sources = [
        (source, recorded) for source in Stream.objects.filter(pk__in=mapped.values("stream"))
    ]
    sources += [(source, "") for source in Stream.objects.filter(code=recorded)]
    for source, note in sources:
        move = Move(source.pk, note, recorded, code)
        if source.code != code and Segment.everything.filter(move.rows).exists():
            _move(move, source, changes)


def _move(move: Move, source: Stream, changes: segment_store.Changes) -> None:
    target = Stream.objects.get(pk=changes.streams([move.target])[move.target])
    segments = Segment.everything.filter(move.rows)
    extent = segments.aggregate(start=Min("start"), end=Max("end"))
    changes.touch(source.pk, extent["start"], extent["end"])
    changes.touch(target.pk, extent["start"], extent["end"])
    if source.rate <= _HEALTH_RATE or system_of(move.target.split(".")[3]) == "SOH":
        files = File.objects.filter(pk__in=segments.values("file"), state=File.State.READ, gcf="")
        files.exclude(stamp="").update(state=File.State.WAITING)
    came_live = segments.filter(file=None).exists()
    note = "" if move.recorded == move.target else move.recorded
    segments.update(stream=target, recorded=note)
    Sums.objects.filter(move.rows).update(stream=target, recorded=note)
    _hand_over(source, target, came_live)
    if not Segment.everything.filter(stream=source).exists():
        _unregister(source)


def _hand_over(source: Stream, target: Stream, came_live: bool) -> None:
    """Give the target stream the source's watched time and, for live data, its server."""
    target.watched = max(filter(None, [source.watched, target.watched]), default=None)
    if came_live and (source.live_end or 0) >= (target.live_end or 0):
        target.server_id, target.live_end = source.server_id, source.live_end
        target.packet_length = source.packet_length
    target.save(update_fields=["watched", "server", "live_end", "packet_length"])
    live = Segment.everything.filter(stream=OuterRef("pk"), file=None)
    Stream.objects.filter(~Exists(live), pk=source.pk).update(server=None, live_end=None)


def _unregister(stream: Stream) -> None:
    """Delete the epoch that was made from this stream's data, if there is one.

    An epoch that was made for a wrong code would expect data for ever. Its channel and station go
    too, unless other records refer to them.
    """
    epoch = Epoch.objects.filter(pk=stream.registered_id or 0).first()
    if epoch is None:
        return
    channel, station = epoch.channel, epoch.channel.station
    history.delete(epoch, SERVICE)
    for record in (channel, station):
        if not _is_referred_to(record):
            history.delete(record, SERVICE)


def _is_referred_to(record: Model) -> bool:
    for field in record._meta.get_fields(include_hidden=True):
        if isinstance(field, ForeignObjectRel):
            others = field.field.model._base_manager
            if others.filter(**{field.field.name: record}).exists():
                return True
    return False
