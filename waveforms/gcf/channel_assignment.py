"""Giving a GCF file's streams their channels, and noticing when that should be done again."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from django.db.models import QuerySet

from arraycenter.accounts.roles import Actor
from monitoring.formats.gcf import Block, Source, blocks
from monitoring.status import decoded_messages, gcf
from monitoring.status.gcf_streams import Streams, Target
from waveforms import spans
from waveforms.models import File
from waveforms.sample_statistics import Moments

if TYPE_CHECKING:
    from waveforms.gcf.runs import GcfContents
    from waveforms.miniseed.contents import Contents
    from waveforms.miniseed.decoding import Trace


def assign_channels(held: "GcfContents", contents: "Contents", streams: Streams, given: str) -> str:
    """Fill in the contents by channel, and return the note for `File.gcf` of how that went."""
    targets = {source: streams.target(source, given) for source in sorted(held.runs)}
    for source, target in targets.items():
        if target.why:
            contents.problems.append(
                f"the stream {source} is not mapped: {target.why}. {gcf.ADVICE}"
            )
        elif target.channel:
            contents.runs[target.code] = spans.chain(
                [*contents.runs.get(target.code, []), *held.runs[source]]
            )
    for (source, day), moments in held.moments.items():
        if targets[source].channel:
            contents.moments.setdefault((targets[source].code, day), Moments()).add(moments)
    return json.dumps({"given": given, "streams": list(targets.items())})


def apply_to_scanned_file(file: File, contents: "Contents", streams: Streams, actor: Actor) -> None:
    """Give the streams of a scanned GCF file their channels, and store its status at once."""
    if gcf_contents := contents.gcf:
        given = _parse_note(file.gcf)[0] if file.gcf else ""
        file.gcf = assign_channels(gcf_contents, contents, streams, given)
        contents.problems += gcf_contents.problems
        messages = gcf.status(gcf_contents.status, streams, given, contents.problems)
        decoded_messages.store_for_known_stations((message for _, message in messages), actor)
        contents.gcf = None
    elif not contents.error:
        file.gcf = ""


def mark_for_rescan(files: QuerySet[File]) -> int:
    """Have the files read again whose streams now map differently, and return how many."""
    streams, count = Streams(), 0
    for note in _notes(files):
        given, targets = _parse_note(note)
        if any(streams.target(source, given) != target for source, target in targets.items()):
            count += files.filter(gcf=note, state=File.State.READ).update(state=File.State.WAITING)
    return count


def seen_streams() -> list[tuple[Source, Target]]:
    """Return every stream that a file holds, and what it was taken for, the unmapped first."""
    streams = {item for note in _notes(File.objects.all()) for item in _parse_note(note)[1].items()}
    return sorted(streams, key=lambda item: (not item[1].why, item))


def traces(file: File, channel: str, first: int, last: int) -> Iterator["Trace"]:
    """Yield the samples of one channel in a GCF file from `first` to `last`, block by block."""
    from waveforms.miniseed.decoding import Trace

    sources = {
        source for source, target in _parse_note(file.gcf)[1].items() if target.code == channel
    }
    with Path(file.path).open("rb") as opened:
        for block in blocks(opened):
            if isinstance(block, Block) and block.source in sources:
                whole = Trace(spans.micros(block.time), block.source.rate, block.samples())
                if len((part := whole.slice(first, last)).samples):
                    yield part


def _notes(files: QuerySet[File]) -> list[str]:
    return list(files.exclude(gcf="").order_by().values_list("gcf", flat=True).distinct())


def _parse_note(note: str) -> tuple[str, dict[Source, Target]]:
    parts = json.loads(note)
    return parts["given"], {Source(*source): Target(*target) for source, target in parts["streams"]}
