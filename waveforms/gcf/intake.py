"""Counting the data blocks of a GCF file that came in as status.

The intake keeps the file, and it is put on record here as if a scan had found it there.
"""

from typing import Any

from arraycenter.intake.kinds import Batch
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress
from arraycenter.models import Import
from monitoring.status.gcf import GcfTable
from monitoring.status.gcf_streams import Streams
from stations.models import Channel
from waveforms import gap_causes, segment_store
from waveforms.archive import changed_files, paths
from waveforms.gcf import channel_assignment
from waveforms.models import File


def record_coverage(batch: Batch) -> None:
    """Record the data blocks of an ingested GCF file as waveform coverage."""
    blocks = _data_blocks(batch)
    if not blocks:
        return
    from waveforms.gcf import runs
    from waveforms.miniseed.contents import Contents

    gcf_contents, contents = runs.read_blocks(blocks), Contents()
    note = channel_assignment.assign_channels(
        gcf_contents, contents, Streams(), batch.options.station
    )
    folder = paths.folder(str(batch.source.path.parent))
    with segment_store.changing() as changes:
        file, _ = File.objects.get_or_create(folder=folder, name=batch.source.path.name)
        before = set(file.segment_set.values_list("stream__code", "start", "end"))
        mapped = {code: changes.rules.map_code(code) for code in contents.runs}
        after = {
            (mapped[code], run.start, run.end)
            for code, channel_runs in contents.runs.items()
            for run in channel_runs
        }
        if after != before:
            changes.clear_files([file.pk])
            for code, (stream, recorded) in changes.places(contents.runs).items():
                changes.add(stream, contents.runs[code], file.pk, recorded)
        # Reading it again would pass over the check of which stations its sender may write.
        file.gcf = "" if batch.actor.stations else note
        file.state = File.State.READ
        file.save()
    batch.created += len(after - before)
    batch.unchanged += len(after & before)
    gap_causes.close_finished()
    batch.table.warnings += gcf_contents.problems
    _warn_of_unknown_channels(batch, set(mapped.values()))


def _data_blocks(batch: Batch) -> list[Any]:
    """Return the GCF data blocks of the rows that were not refused."""
    if not isinstance(batch.table, GcfTable):
        return []
    refused = {problem.line for problem in batch.table.problems}
    kept = (blocks for place, blocks in batch.table.data.items() if place not in refused)
    return [block for blocks in kept for block in blocks]


def _warn_of_unknown_channels(batch: Batch, codes: set[str]) -> None:
    known = Channel.objects.filter(code__in=codes).values_list("code", flat=True)
    if lacking := sorted(codes - set(known)):
        batch.warn(
            "these channels count once they are in the inventory, and until then are under "
            f"Data → More → Unmatched data: {', '.join(lacking[:20])}"
        )


class Coverage(Undoing):
    """Removes a file's data when the last import of it that is in force is undone."""

    def revert(self, work: UndoProgress) -> None:
        source = work.source
        others = Import.everything.filter(kind=source.kind, digest=source.digest, undone=None)
        file = File.objects.filter(name=source.path.name).first()
        if file and not others.exclude(pk=source.pk).exists():
            work.removed["spans of waveform data"] += file.segment_set.count()
            changed_files.forget([file.pk])


COVERAGE = Coverage()
