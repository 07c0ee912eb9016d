"""What GCF blocks hold: each stream's runs and statistics, the status, and what is wrong."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from arraycenter import times
from monitoring.formats.gcf import SIZE, Block, Damage, Source
from waveforms import spans
from waveforms.miniseed.decoding import Trace
from waveforms.sample_statistics import Moments
from waveforms.spans import DAY, SECOND, Run

MAX_STATUS_BLOCKS = 64 * 2**20 // SIZE
MAX_STREAMS = 1000


@dataclass
class GcfContents:
    """What a GCF file holds. `runs` has every stream, even those of status, with no runs."""

    runs: dict[Source, list[Run]] = field(default_factory=dict)
    moments: dict[tuple[Source, int], Moments] = field(default_factory=dict)
    # With the damaged blocks between them, across which no line runs on.
    status: list[Block | Damage] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def read_blocks(blocks: Iterable[Block | Damage], statistics: bool = False) -> GcfContents:
    """Return what the blocks hold, with a problem for each reason that some were set aside."""
    contents, latest = GcfContents(), spans.micros(times.now()) + DAY
    # By cause, the number of the first block that is set aside, and the count of them.
    set_aside: dict[str, list[int]] = {}
    for block in blocks:
        why = ""
        if isinstance(block, Damage):
            why = "damaged or cut short"
            if len(contents.status) < MAX_STATUS_BLOCKS:
                contents.status.append(block)
        elif spans.micros(block.time) > latest:
            why = "dated in the future"
        elif block.source not in contents.runs and len(contents.runs) >= MAX_STREAMS:
            why = f"of streams beyond the first {MAX_STREAMS:,}"
        elif block.source.rate:
            _add(contents, block, statistics)
        elif len(contents.status) < MAX_STATUS_BLOCKS:
            contents.runs.setdefault(block.source, [])
            contents.status.append(block)
        else:
            why = f"of status beyond the first {MAX_STATUS_BLOCKS:,}"
        if why:
            set_aside.setdefault(why, [block.number, 0])[1] += 1
    contents.problems = [
        f"GCF blocks {why} set aside: {count:,}, from block {first:,}"
        for why, (first, count) in set_aside.items()
    ]
    return contents


def _add(contents: GcfContents, block: Block, statistics: bool) -> None:
    start, rate = spans.micros(block.time), block.source.rate
    end, runs = (
        start + round(block.length * SECOND / rate),
        contents.runs.setdefault(block.source, []),
    )
    if runs and runs[-1].end == start:
        runs[-1] = runs[-1].over(runs[-1].start, end)
    else:
        runs.append(Run(start, end, rate))
    if statistics:
        for day, moments in Trace(start, rate, block.samples()).daily():
            contents.moments.setdefault((block.source, day), Moments()).add(moments)
