"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from collections.abc import Sequence
from threading import Event

from arraycenter import hooks


@hooks.presence.register("presence")
def record_presence(parts: Sequence[str], leaving: Event) -> None:
    from system import processes

    processes.report_alive(parts, leaving)


@hooks.schedule_ran.register("failures")
def note_schedule_run(name: str, error: Exception | None) -> None:
    from system.models import FailingSchedule

    FailingSchedule.note(name, error)
