"""Scans by Celery: one job surveys an archive, many read its files, and the last concludes."""

import math
from datetime import timedelta
from pathlib import Path

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Job
from waveforms import inventory_matching, tasks
from waveforms.archive import alarms, changed_files, file_reading, scan
from waveforms.models import Archive, File

FILES_PER_JOB = 200


@transaction.atomic
def save(archive: Archive, actor: Actor) -> None:
    """Store an archive's settings, and scan it."""
    _clean_path(archive)
    if archive.delay_hours is not None and math.isnan(archive.delay_hours):
        raise FieldRefusal("delay_hours", "give a number of hours, or nothing to have it learned")
    history.save(archive, actor)
    alarms.judge(expectations_changed=True)
    start(archive)


def _clean_path(archive: Archive) -> None:
    """Resolve the archive's path, or refuse it. A stored archive may be unmounted just now."""
    if not archive.path.isprintable() or not Path(archive.path).is_absolute():
        raise FieldRefusal("path", "give the full path, from the root")
    try:
        changed_files.require_folder(archive.path)
    except Refusal as error:
        if archive.pk is None:
            raise FieldRefusal("path", str(error)) from None
    else:
        archive.path = str(Path(archive.path).resolve())
    others = Archive.objects.exclude(pk=archive.pk)
    if len(archive.path) > 300 or others.filter(path=archive.path).exists():
        raise FieldRefusal("path", "this leads to a folder that is listed already, or is too long")
    if archive.pk and not Archive.objects.filter(pk=archive.pk, path=archive.path).exists():
        raise FieldRefusal("path", "an archive can't move: add the new folder, and remove this one")


@transaction.atomic
def remove(archive: Archive, actor: Actor) -> None:
    """Forget an archive and what was measured from it. Its files are not touched."""
    tasks.forget_archive.enqueue(path=archive.path)
    alarms.withdraw_incident(archive)
    history.delete(archive, actor)
    alarms.judge(expectations_changed=True)


def forget(path: str) -> None:
    """Forget what was measured from a folder, except files that another archive holds too."""
    files = File.objects.under(path)
    for other in Archive.objects.all():
        files = files.exclude(pk__in=File.objects.under(other.path).values("pk"))
    while keys := list(files.values_list("pk", flat=True)[:5000]):
        changed_files.forget(keys)


def jobs_of(archive: Archive) -> QuerySet[Job]:
    """Return the jobs of the archive's scan that is under way, in either of its stages."""
    scanning = tasks.scan_archive.pending() | tasks.read_waveforms.pending()
    return scanning.filter(arguments__archive_id=archive.pk)


@transaction.atomic
def start(archive: Archive) -> None:
    """Queue a scan of the archive, unless one is under way."""
    acquire_lock(Lock.START_SCAN)
    if not jobs_of(archive).exists():
        tasks.scan_archive.enqueue(archive_id=archive.pk)


def start_due() -> None:
    for archive in Archive.objects.exclude(every_minutes=None):
        every = timedelta(minutes=archive.every_minutes or 0)
        if archive.attempted is None or archive.attempted + every <= times.now():
            start(archive)


def scan_archive(archive_id: int) -> None:
    if (archive := Archive.objects.filter(pk=archive_id).first()) is None:
        return
    try:
        scan.begin(archive, changed_files.FileSurvey(archive.statistics), times.now())
    except Refusal as error:
        alarms.open_incident(archive, str(error))
    else:
        _queue_reading(archive)
        _conclude_if_read(archive)


def read_files(archive_id: int, files: list[int]) -> None:
    if (archive := Archive.objects.filter(pk=archive_id).first()) is None:
        return
    chosen = File.objects.filter(pk__in=files)
    list(file_reading.read(chosen, SERVICE))
    if archive.register:
        inventory_matching.register(scan.streams_in(chosen), SERVICE)
    _conclude_if_read(archive)


def _queue_reading(archive: Archive) -> None:
    waiting = file_reading.waiting(File.objects.under(archive.path)).order_by("pk")
    after = 0
    while keys := list(waiting.filter(pk__gt=after).values_list("pk", flat=True)[:FILES_PER_JOB]):
        tasks.read_waveforms.enqueue(archive_id=archive.pk, files=keys)
        after = keys[-1]


def _conclude_if_read(archive: Archive) -> None:
    """Conclude the scan if no file waits any more. Every job of the scan calls this last."""
    files = File.objects.under(archive.path)
    if file_reading.waiting(files).exists():
        return
    if archive.register:
        inventory_matching.register(scan.streams_in(files), SERVICE)
    if file_reading.recall_status(files):
        _queue_reading(archive)
        return
    if current := Archive.objects.filter(pk=archive.pk).first():
        try:
            scan.conclude(files, current.attempted or times.now(), [current])
        except Refusal as error:
            alarms.open_incident(archive, str(error))
