"""A whole scan, in the calling process. schedule.py spreads the same steps over workers."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from waveforms import declared_health, gap_causes, hooks, inventory_matching, segment_store, spans
from waveforms.archive import alarms, file_reading, paths
from waveforms.archive.changed_files import FileSurvey
from waveforms.archive.progress import record_scan
from waveforms.gcf import channel_assignment
from waveforms.mapping import reassignment
from waveforms.models import Archive, File, Segment, Stream

# Fewer files than this are read sooner than processes start.
WORTH_PROCESSES = 24
REGISTER_EVERY_S = 30


@dataclass(frozen=True)
class ScanOptions:
    statistics: bool = False
    register: bool = False
    forget_missing: bool = False
    processes: int = 1
    # The usual delay to set on the folders, or else whether to learn it again.
    delay_hours: float | None = None
    learn_delay: bool = False


@dataclass
class ScanResult:
    survey: FileSurvey
    files: QuerySet[File]
    read: int = 0
    registered: int = 0
    archives: list[Archive] = field(default_factory=list)

    @property
    def streams(self) -> QuerySet[Stream]:
        return streams_in(self.files)


def scan(
    names: list[Path],
    options: ScanOptions,
    actor: Actor,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> ScanResult:
    """Scan folders and single files. Each folder is remembered as an archive."""
    for path in names:
        if not (path.is_dir() or path.is_file()):
            shown = paths.printable(path)
            raise Refusal(f"{shown}: no such folder or file. Is it mounted? Nothing was changed.")
    places = sorted({path.resolve() for path in names})
    began, survey = times.now(), FileSurvey(options.statistics)
    archives = [_save_archive(path, options, actor) for path in places if path.is_dir()]
    chosen = Q(pk__in=survey.single_files([path for path in places if path.is_file()]))
    for archive in archives:
        begin(archive, survey, began, options.forget_missing)
        chosen |= Q(pk__in=File.objects.under(archive.path).values("pk"))
    alone = len(places) == len(archives) == 1
    files = File.objects.under(archives[0].path) if alone else File.objects.filter(chosen)
    outcome = ScanResult(survey, files, archives=archives)
    reassignment.move_segments()
    segment_store.review_dates()
    channel_assignment.mark_for_rescan(files)
    _read(outcome, options, actor, progress)
    if file_reading.recall_status(files):
        # Registering has made stations known. Their files are read again, and count once.
        once = outcome.read
        _read(outcome, options, actor, progress)
        outcome.read = once
    conclude(files, began, archives)
    return outcome


def streams_in(files: QuerySet[File]) -> QuerySet[Stream]:
    segments = Segment.objects.filter(file__in=files.order_by().values("pk"))
    return Stream.objects.filter(pk__in=segments.values("stream"))


def begin(
    archive: Archive, survey: FileSurvey, began: datetime, forget_missing: bool = False
) -> None:
    """Survey an archive's files, and note on it that a scan began and how many are to be read."""
    stored = Archive.objects.filter(pk=archive.pk)
    stored.update(attempted=began)
    try:
        survey.tree(archive.path, forget_missing)
    except Refusal as error:
        stored.update(error=str(error))
        raise
    stored.update(to_read=file_reading.waiting(File.objects.under(archive.path)).count())


def conclude(files: QuerySet[File], began: datetime, archives: list[Archive]) -> None:
    """Finish a scan whose files are all read, or refuse if some could not be.

    What these channels lack up to the scan's beginning then counts as missing.
    """
    stored = Archive.objects.filter(pk__in=[archive.pk for archive in archives])
    failed = files.filter(state=File.State.FAILED)
    if first := failed.first():
        message = (
            f"The scan is incomplete. Files that could not be read: {failed.count():,}, "
            f"such as {first}. Is the archive still mounted?"
        )
        stored.update(error=message)
        raise Refusal(message)
    with transaction.atomic():
        segment_store.mark_watched(streams_in(files), spans.micros(began))
        stored.update(scanned=began, error="")
        for archive in archives:
            record_scan(archive.pk, began)
    alarms.judge()
    gap_causes.close_finished()
    hooks.scan_finished.send()


def subject(archive: Archive) -> str:
    return alarms.subject(archive)


def _save_archive(path: Path, options: ScanOptions, actor: Actor) -> Archive:
    if not str(path).isprintable() or len(str(path)) > 300:
        raise Refusal("An archive's own path is printable text of up to 300 characters.")
    with transaction.atomic():
        acquire_lock(Lock.WAVEFORMS)
        archive = Archive.objects.filter(path=str(path)).first()
        if archive is None:
            settings = {"statistics": options.statistics, "register": options.register}
            archive = Archive(path=str(path), every_minutes=None, **settings)
        if options.delay_hours is not None or options.learn_delay:
            archive.delay_hours = options.delay_hours
        history.save(archive, actor)
    return archive


def _read(
    outcome: ScanResult, options: ScanOptions, actor: Actor, progress: Callable[[int, int], object]
) -> None:
    total, done = file_reading.waiting(outcome.files).count(), 0
    reader: file_reading.Reader = file_reading.one_by_one
    if options.processes > 1 and total >= WORTH_PROCESSES:
        from waveforms.archive import pool

        reader = partial(pool.read, processes=options.processes, health=declared_health.channels())
    progress(done, total)
    registered = time.monotonic()
    for count in file_reading.read(outcome.files, actor, reader):
        done += count
        progress(done, total)
        # So that the pages fill while a long first scan goes on.
        if options.register and time.monotonic() - registered > REGISTER_EVERY_S:
            outcome.registered += inventory_matching.register(outcome.streams, actor)
            registered = time.monotonic()
    if options.register:
        outcome.registered += inventory_matching.register(outcome.streams, actor)
    outcome.read += done
