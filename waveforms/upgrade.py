"""Judging, straight after an upgrade, the data that an earlier release stored."""

from typing import Any

from arraycenter import database

_DATES_MIGRATION = "_stray_dates_and_recorded_codes"
_DELAY_MIGRATION = "_usual_delay_of_archives"


def after_migrate(plan: list[tuple[Any, bool]] | None = None, **_: Any) -> None:
    """Judge stray dates and learn archives' delays, if their migrations have just run.

    The next scan would do this too, but a report may be asked for before it.
    """
    applied = [migration.name for migration, backwards in plan or [] if not backwards]
    if any(name.endswith(_DATES_MIGRATION) for name in applied) and database.is_current():
        from waveforms import segment_store

        segment_store.review_dates()
    if any(name.endswith(_DELAY_MIGRATION) for name in applied) and database.is_current():
        _learn_delays()


def _learn_delays() -> None:
    """Learn each archive's usual delay from its last complete scan."""
    from waveforms.archive import progress
    from waveforms.models import Archive

    for archive in Archive.objects.all():
        if archive.scanned and not archive.sightings:
            progress.record_scan(archive.pk, archive.scanned)
