"""The second step of a scan: reading the files that wait, and storing what they hold."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from django.db.models import QuerySet

from arraycenter import database
from arraycenter.accounts.roles import Actor
from monitoring.status.code_rules import Rules
from monitoring.status.gcf_streams import Streams
from stations.models import Station
from waveforms import declared_health, segment_store, state_of_health
from waveforms.gcf import channel_assignment
from waveforms.models import File

if TYPE_CHECKING:
    from waveforms.miniseed.contents import Contents

Read = tuple[File, "Contents"]
Reader = Callable[[Iterator[File]], Iterator[Read]]

# What is read is stored this often, and is all that an interruption costs.
BATCH_FILES = 200
BATCH_SECONDS = 2
BATCH_RUNS = 50_000


def one_by_one(files: Iterator[File]) -> Iterator[Read]:
    from waveforms.miniseed import contents

    declared = declared_health.channels()
    for file in files:
        yield file, contents.read_path(file.path, file.statistics, declared)


def waiting(files: QuerySet[File]) -> QuerySet[File]:
    return files.filter(state=File.State.WAITING)


def read(files: QuerySet[File], actor: Actor, reader: Reader = one_by_one) -> Iterator[int]:
    """Read those of the files that wait, and yield the size of each batch once it is stored."""
    batch: list[Read] = []
    began, runs, streams = time.monotonic(), 0, Streams()
    rules = Rules()
    for file, contents in reader(_in_order(waiting(files))):
        _store_status(file, contents, rules, actor)
        channel_assignment.apply_to_scanned_file(file, contents, streams, actor)
        batch.append((file, contents))
        runs += sum(map(len, contents.runs.values()))
        late = time.monotonic() - began > BATCH_SECONDS
        if late or len(batch) >= BATCH_FILES or runs >= BATCH_RUNS:
            _store(batch)
            yield len(batch)
            batch, began, runs = [], time.monotonic(), 0
    if batch:
        _store(batch)
        yield len(batch)


def recall_status(files: QuerySet[File]) -> int:
    """Mark files to be read again, and return how many.

    They are those whose state of health waits for a station that is now known, and GCF files whose
    streams now map differently.
    """
    known = set(Station.objects.values_list("code", flat=True))
    with_strangers = files.exclude(strangers="").order_by().values_list("pk", "strangers")
    ready = [
        pk for pk, strangers in with_strangers.iterator() if known.intersection(strangers.split())
    ]
    for chunk in database.chunks(ready):
        File.objects.filter(pk__in=chunk).update(state=File.State.WAITING)
    return len(ready) + channel_assignment.mark_for_rescan(files)


def _in_order(files: QuerySet[File]) -> Iterator[File]:
    after = 0
    while page := list(files.filter(pk__gt=after).order_by("pk")[:BATCH_FILES]):
        yield from page
        after = page[-1].pk


def _store_status(file: File, contents: "Contents", rules: Rules, actor: Actor) -> None:
    if renamed := state_of_health.renamed_to_health(contents.runs, rules):
        # A file that has gone meanwhile is noticed by the next scan.
        with suppress(OSError), Path(file.path).open("rb") as opened:
            state_of_health.collect(opened, renamed, contents.status)
    strangers, warnings = state_of_health.store_status(contents.status, actor, contents.runs)
    file.strangers = " ".join(strangers)
    contents.problems += warnings[:3]
    contents.status = {}


def _store(batch: list[Read]) -> None:
    with segment_store.changing() as changes:
        present = File.objects.filter(pk__in=[file.pk for file, _ in batch])
        present_ids = set(present.values_list("pk", flat=True))
        # A file that can't be read keeps what was known of it.
        readable = [
            (file, contents)
            for file, contents in batch
            if file.pk in present_ids and not contents.error
        ]
        changes.clear_files([file.pk for file, _ in readable])
        places = changes.places(code for _, contents in readable for code in contents.runs)
        for file, contents in readable:
            for code, runs in contents.runs.items():
                changes.add(places[code].stream, runs, file.pk, places[code].recorded)
            for (code, day), moments in contents.moments.items():
                stream, recorded = places[code]
                changes.add_sums(stream, file.pk, day, moments, recorded)
        outcomes = [
            (
                file.pk,
                _state(contents),
                contents.stamp,
                "; ".join(contents.problems + contents.future_warnings),
                file.strangers,
                file.gcf,
            )
            for file, contents in batch
        ]
        database.update(File, ["state", "stamp", "problem", "strangers", "gcf"], outcomes)


def _state(contents: "Contents") -> str:
    """Return a file's new state. One that we may not open does not make the scan fail."""
    failed = contents.error and not isinstance(contents.error, PermissionError)
    return (File.State.FAILED if failed else File.State.READ).value
