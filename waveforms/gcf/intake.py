"""Counting the data blocks of a GCF file that came in as status.

The intake keeps the file, and it is put on record here as if a scan had found it there.
"""

from arraycenter.intake.kinds import Batch
from monitoring.status.gcf_streams import Streams
from stations.models import Channel
from waveforms import explaining, ledger
from waveforms.archive import paths
from waveforms.gcf import placing
from waveforms.models import File


def take(batch: Batch) -> None:
    refused = {problem.line for problem in batch.table.problems}
    rows = [row for row in batch.rows if row.line not in refused]
    blocks = [block for row in rows if isinstance(row["blocks"], list) for block in row["blocks"]]
    if not blocks:
        return
    from waveforms.gcf import runs
    from waveforms.miniseed.contents import Contents

    held, contents, path = runs.of(blocks), Contents(), batch.source.path
    note = placing.place(held, contents, Streams(), batch.options.station)
    with ledger.changing() as changes:
        file, _ = File.objects.get_or_create(
            folder=f"{paths.stored(str(path.parent))}/", name=path.name
        )
        before = set(file.segment_set.values_list("stream__code", "start", "end"))
        now = {(code, run.start, run.end) for code, own in contents.runs.items() for run in own}
        if now != before:
            changes.clear_files([file.pk])
            for code, stream in changes.streams(contents.runs).items():
                changes.add(stream, contents.runs[code], file.pk)
        # Reading it again would pass over the check of which stations its sender may write.
        file.gcf = "" if batch.actor.stations else note
        file.state = File.State.READ
        file.save()
    batch.created += len(now - before)
    batch.unchanged += len(now & before)
    explaining.close_finished()
    batch.table.warnings += held.problems
    known = Channel.objects.filter(code__in=list(contents.runs)).values_list("code", flat=True)
    if lacking := sorted(contents.runs.keys() - set(known)):
        batch.warn(
            "these channels count once they are in the inventory, and until then are under "
            f"Waveforms → Unmatched: {', '.join(lacking[:20])}"
        )
