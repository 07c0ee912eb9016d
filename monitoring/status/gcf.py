"""From a GCF file to status messages, and to rows of data blocks for the waveforms to count."""

import io
from collections import defaultdict
from collections.abc import Iterator

from arraycenter.errors import StationNeeded
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import gcf, guralp, messages
from monitoring.formats.gcf import Block, Damage, Source
from monitoring.formats.messages import Message
from monitoring.status.gcf_streams import Streams

TITLE = "Güralp GCF"
ADVICE = "Map it under Waveforms → Code rules"
recognises = gcf.recognises


def read(content: bytes, options: Options) -> Table:
    """A row for each status block, and one for each stream of data, which holds its `blocks`."""
    table, streams = Table(place="block"), Streams()
    found = list(gcf.blocks(io.BytesIO(content)))
    data: dict[Source, list[Block]] = defaultdict(list)
    for block in found:
        if isinstance(block, Damage):
            table.refuse(block.number, "", block.cause)
        elif block.source.rate:
            data[block.source].append(block)
    by_block: dict[int, list[Message]] = defaultdict(list)
    for number, message in status(found, streams, options.station, table.warnings):
        by_block[number].append(message)
    for number, own in sorted(by_block.items()):
        messages.add(table, number, own)
    unmapped = []
    for source in dict.fromkeys(block.source for block in found if isinstance(block, Block)):
        target = streams.target(source, options.station)
        if target.why:
            unmapped.append(f"the stream {source} is not mapped: {target.why}")
        if blocks := data.get(source):
            # An empty message has the loader check the station, and the sender's right to it.
            claim = [Message(target.station, blocks[0].time, {})] if target.station else []
            shown = {"stream": str(source), "channel": target.code}
            messages.add(table, blocks[0].number, claim, blocks=blocks, **shown)
    if unmapped and not any(row["messages"] for row in table.rows):
        raise StationNeeded(f"{'; '.join(unmapped[:10])}. {ADVICE}, or give --station")
    table.warnings += [f"{words}. {ADVICE}" for words in unmapped]
    return table


def status(
    found: list[Block | Damage], streams: Streams, given: str, warnings: list[str]
) -> Iterator[tuple[int, Message]]:
    """The messages of the status streams that have a station, each with its block's number."""
    owners: dict[tuple[str, str], Source] = {}
    for source, entries in gcf.status(found).items():
        if not (target := streams.target(source, given)).station:
            continue
        own = list(guralp.decode(entries, target.station))
        messages.drop_repeats(message for _, message in own)
        names, unit = {}, source.stream[:-2].lower()
        for metric in sorted({metric for _, message in own for metric in message.readings}):
            apart = target.location not in ("", "00")
            names[metric] = name = f"{metric}_{target.location}" if apart else metric
            if owners.setdefault((target.station, name), source) != source:
                names[metric] = f"{name}_{unit}"
        if any(name.endswith(f"_{unit}") for name in names.values()):
            warnings.append(
                f"{source} gives metrics that another stream of {target.station} gives too, so "
                f"they end in _{unit}: map it to a location to keep it apart in every file"
            )
        for number, message in own:
            message.readings = {names[m]: value for m, value in message.readings.items()}
            message.units = {names[m]: text for m, text in message.units.items() if m in names}
            message.extremes = {names[m]: e for m, e in message.extremes.items() if m in names}
            message.averaged = tuple(names[m] for m in message.averaged if m in names)
            yield number, message
