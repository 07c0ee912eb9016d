"""The jobs and schedules of waveform archives."""

from datetime import timedelta

from arraycenter import jobs, schedules
from arraycenter.jobs import Queue


@jobs.declare("scan-archive", queue=Queue.LONG)
def scan_archive(archive_id: int) -> None:
    from waveforms.archive import schedule

    schedule.scan_archive(archive_id)


@jobs.declare("read-waveforms", queue=Queue.LONG)
def read_waveforms(archive_id: int, files: list[int]) -> None:
    from waveforms.archive import schedule

    schedule.read_files(archive_id, files)


@jobs.declare("read-health", queue=Queue.LONG)
def read_health(files: list[int]) -> None:
    from waveforms import declared_health

    declared_health.read_again(files)


@jobs.declare("forget-archive", queue=Queue.LONG)
def forget_archive(path: str) -> None:
    from waveforms.archive import schedule

    schedule.forget(path)


@jobs.declare("remap-gcf", queue=Queue.LONG)
def remap_gcf() -> None:
    from waveforms.mapping import reassignment

    reassignment.remap()


@schedules.declare("scan-archives", every=timedelta(minutes=1))
def start_due_scans() -> None:
    from waveforms.archive import schedule

    schedule.start_due()


@schedules.declare("review-stray-dates", every=timedelta(hours=6), queue=Queue.LONG)
def review_stray_dates() -> None:
    from waveforms import segment_store

    segment_store.review_dates()


@schedules.declare("review-long-gaps", every=timedelta(minutes=1), queue=Queue.LONG)
def review_long_gaps() -> None:
    from waveforms import long_gap_alarms

    long_gap_alarms.review()


@schedules.declare("judge-archives", every=timedelta(minutes=1), queue=Queue.UPKEEP)
def judge_archives() -> None:
    from waveforms.archive import alarms

    alarms.judge()
