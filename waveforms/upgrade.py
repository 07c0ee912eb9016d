"""Judging, straight after an upgrade, the dates of the data that an earlier release stored."""

from typing import Any

from arraycenter import database

_MIGRATION = "_stray_dates_and_recorded_codes"


def after_migrate(plan: list[tuple[Any, bool]] | None = None, **_: Any) -> None:
    """The next scan would do this too, but a report may be asked for before it."""
    applied = [migration.name for migration, backwards in plan or [] if not backwards]
    if any(name.endswith(_MIGRATION) for name in applied) and database.is_current():
        from waveforms import segment_store

        segment_store.review_dates()
