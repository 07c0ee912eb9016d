"""The background work of calibrations."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter import jobs, runs
from arraycenter.jobs import Queue

if TYPE_CHECKING:
    from arraycenter.web.uploads import HeldFile


@runs.declare("calibrate")
def calibrate(
    progress: runs.Progress,
    method: str,
    files: dict[str, HeldFile],
    window: list[str | None],
    period: float | None,
) -> str:
    from calibrations import uploads

    return uploads.carry_out(progress, method, files, window, period)


@jobs.declare("rebuild-defects", queue=Queue.LONG)
def rebuild_defects(channel_ids: list[int]) -> None:
    from calibrations import tolerance_checks

    tolerance_checks.rebuild_defects(channel_ids)
