"""From a GCF file to status messages, and to rows of data blocks for the waveforms to count."""

import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter

from arraycenter.errors import StationNeeded
from arraycenter.intake import option_hints
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from arraycenter.intake.spool import Spool, in_order
from monitoring.formats import gcf, guralp, lines, messages
from monitoring.formats.gcf import Block, Damage, Source
from monitoring.formats.messages import Message
from monitoring.status.gcf_streams import Streams, Target

TITLE = "Güralp GCF"
ADVICE = "Map it under Settings → Code rules"
recognises = gcf.recognises


@dataclass
class GcfTable(messages.LogTable):
    """`data` has the blocks of each stream of data, by the place of the stream's row."""

    data: dict[int, list[Block]] = field(default_factory=dict)


def read(content: bytes, options: Options) -> Table:
    """Return a row for each status block, and one for each stream of data."""
    table = GcfTable(place="block")
    streams = Streams()
    blocks: list[Block | Damage] = []
    for block in gcf.blocks(io.BytesIO(content)):
        if isinstance(block, Damage):
            table.refuse(block.number, "", block.cause)
        # One of a run of damaged blocks is enough to show where text was lost.
        if isinstance(block, Block) or not blocks or isinstance(blocks[-1], Block):
            blocks.append(block)
    lines.check_packed_lines(b.body for b in blocks if isinstance(b, Block) and not b.source.rate)
    numbered = status(blocks, streams, options.station, table.warnings)
    by_block = in_order(numbered, itemgetter(0), messages.numbered_size)
    for number, group in groupby(by_block, itemgetter(0)):
        messages.add(table, number, [message for _, message in group])
    unmapped = _add_data_rows(table, blocks, streams, options.station)
    if unmapped and not any(row["messages"] for row in table.rows):
        raise StationNeeded(
            option_hints.compose(
                f"{'; '.join(unmapped[:10])}. {ADVICE}, or give ", option_hints.STATION
            )
        )
    table.warnings += [f"{problem}. {ADVICE}" for problem in unmapped]
    return table


def _add_data_rows(
    table: GcfTable, blocks: list[Block | Damage], streams: Streams, given: str
) -> list[str]:
    """Add a row for each stream of data, and return a remark on each stream that isn't mapped."""
    by_source: dict[Source, list[Block]] = defaultdict(list)
    for block in blocks:
        if isinstance(block, Block):
            by_source[block.source].append(block)
    unmapped = []
    for source, stream_blocks in by_source.items():
        target = streams.target(source, given)
        if target.why:
            unmapped.append(f"the stream {source} is not mapped: {target.why}")
        if source.rate:
            first = stream_blocks[0]
            # An empty message has the loader check the station, and the sender's right to it.
            claim = [Message(target.station, first.time, {})] if target.station else []
            shown = {"stream": str(source), "channel": target.code}
            messages.add(table, first.number, claim, **shown)
            table.data[first.number] = stream_blocks
    return unmapped


def status(
    found: list[Block | Damage], streams: Streams, given: str, warnings: list[str]
) -> Iterator[tuple[int, Message]]:
    """Yield the messages of the status streams that have a station, after their block's number."""
    owners: dict[tuple[str, str], Source] = {}
    for source, entries in gcf.status_streams(found):
        target = streams.target(source, given)
        if not target.station:
            continue
        decoded = guralp.decode(Spool(guralp.Entry.size, entries), target.station)
        numbered = Spool(messages.numbered_size, messages.without_repeats(decoded))
        metrics = {metric for _, message in numbered for metric in message.readings}
        names = _distinct_names(metrics, source, target, owners, warnings)
        for number, message in numbered:
            _rename_metrics(message, names)
            yield number, message


def _distinct_names(
    metrics: set[str],
    source: Source,
    target: Target,
    owners: dict[tuple[str, str], Source],
    warnings: list[str],
) -> dict[str, str]:
    """Return a name for each of a stream's metrics that no other stream of its station uses.

    `owners` has the stream that first used each station's name, and gains this stream's names.
    """
    suffix = f"_{source.stream[:-2].lower()}"
    names = {}
    for metric in sorted(metrics):
        name = metric
        if target.location not in ("", "00"):
            name += f"_{target.location}"
        if owners.setdefault((target.station, name), source) != source:
            name += suffix
        names[metric] = name
    if any(name.endswith(suffix) for name in names.values()):
        warnings.append(
            f"{source} gives metrics that another stream of {target.station} gives too, so "
            f"they end in {suffix}: map it to a location to keep it apart in every file"
        )
    return names


def _rename_metrics(message: Message, names: dict[str, str]) -> None:
    message.readings = {names[m]: value for m, value in message.readings.items()}
    message.units = {names[m]: unit for m, unit in message.units.items() if m in names}
    message.extremes = {names[m]: edges for m, edges in message.extremes.items() if m in names}
    message.averaged = tuple(names[m] for m in message.averaged if m in names)
