"""The background work of calibrations."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter import runs

if TYPE_CHECKING:
    from arraycenter.web.uploads import Held


@runs.declare("calibrate")
def calibrate(
    progress: runs.Progress,
    method: str,
    files: dict[str, Held],
    window: list[str | None],
    period: float | None,
) -> str:
    from calibrations import uploads

    return uploads.carry_out(progress, method, files, window, period)
