"""A channel's waveform, read from the files that the scan found it in."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from arraycenter.errors import Refusal
from arraycenter.miniseed import flags, records
from waveforms import spans
from waveforms.gcf import channel_assignment
from waveforms.miniseed import decoding
from waveforms.miniseed.decoding import Trace
from waveforms.models import File, Segment
from waveforms.spans import SECOND, Run

MAX_SAMPLES = 50_000_000


def fetch(
    channel: str,
    start: datetime,
    end: datetime,
    warnings: list[str] | None = None,
    flagged: list[flags.FlaggedRecords] | None = None,
) -> list[Trace]:
    """Return the samples of NET.STA.LOC.CHA in `[start, end)`: a trace per unbroken run, in order.

    Samples that the archive holds twice come once, and data that only came live is not kept.
    Damaged records leave gaps, and each miniSEED file that has any adds a line to `warnings`.
    If `flagged` is given, the header flags of the miniSEED records are added to it.
    Refuses a file that can't be read, and more than `MAX_SAMPLES`.
    """
    return _join(fetch_pieces(channel, start, end, warnings, flagged))


def fetch_pieces(
    channel: str,
    start: datetime,
    end: datetime,
    warnings: list[str] | None = None,
    flagged: list[flags.FlaggedRecords] | None = None,
) -> list[Trace]:
    """Return what `fetch` does, as pieces that are in no order and may overlap.

    Each keeps its own start, where joining may move it by up to half a sample interval.
    """
    first, last = spans.between(start, end)
    segments = Segment.objects.filed(first, last).filter(stream__code=channel, rate__gt=0)
    count = sum(
        (min(b, last) - max(a, first)) * rate / SECOND
        for a, b, rate in segments.values_list("start", "end", "rate")
    )
    if count > MAX_SAMPLES:
        raise Refusal(f"That is more than {MAX_SAMPLES:,} samples: choose a shorter time.")
    if warnings is None:
        warnings = []
    pieces: list[Trace] = []
    files = File.objects.in_bulk(set(segments.values_list("file", flat=True)))
    # The records carry the code that was recorded, which a rule may have mapped to this channel.
    for key, recorded in segments.values_list("file", "recorded").order_by("recorded").distinct():
        if (file := files.get(key)) is None:
            continue
        try:
            if file.gcf:
                pieces += channel_assignment.traces(file, recorded or channel, first, last)
            else:
                pieces += _miniseed_traces(
                    file, recorded or channel, first, last, warnings, flagged
                )
        except OSError as error:
            raise Refusal(f"{file} can't be read here: {error.strerror}.") from error
    return pieces


def _miniseed_traces(
    source: File,
    channel: str,
    first: int,
    last: int,
    warnings: list[str],
    flagged: list[flags.FlaggedRecords] | None,
) -> Iterator[Trace]:
    damage = records.FileDamage()
    undecoded: list[int] = []
    with open(source.path, "rb") as file:  # noqa: PTH123
        for block in records.blocks(file, damage):
            for kind, headers in block.by_kind():
                if kind.code != channel or not kind.rate:
                    continue
                ends = headers["start"] + headers["count"] * (SECOND / kind.rate)
                if len(wanted := headers[(headers["start"] < last) & (ends > first)]):
                    if flagged is not None:
                        flagged.append(flags.read(block, wanted, kind.rate))
                    for trace in decoding.traces(block, wanted, undecoded):
                        part = trace.slice(first, last)
                        yield part._replace(samples=part.samples.copy())
    if problems := damage.describe(len(undecoded)):
        warnings.append(f"{source}: {'; '.join(problems)}")


def _join(pieces: list[Trace]) -> list[Trace]:
    """Return the pieces as one trace for each unbroken run, with repeated samples left out."""
    groups: list[list[Trace]] = []
    reached: Run | None = None
    for piece in sorted(pieces, key=lambda trace: trace.start):
        if reached and not reached.leads_to(piece.start):
            piece = piece.slice(reached.end - int(reached.tolerance), spans.FOREVER)
        if not len(piece.samples):
            continue
        if reached and reached.leads_to(piece.start) and spans.same_rate(reached.rate, piece.rate):
            groups[-1].append(piece)
        else:
            groups.append([piece])
        reached = Run(piece.start, piece.time(len(piece.samples)), piece.rate)
    return [
        group[0]._replace(samples=np.concatenate([trace.samples for trace in group]))
        for group in groups
    ]
