"""A record section, as a few hundred small whole numbers a channel that can be kept as JSON."""

from typing import Any

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis.bands import CYCLE, Grid
from quality.events.analysis.results import EventResult
from quality.events.analysis.trace_alignment import LEAD, Alignment

MAX_TRACES = 60
# What a trace of the usual amplitude reaches, and the most that a louder one may exceed it by.
FULL_SCALE, _LOUDEST = 100, 2.5
_BEFORE, _AFTER = 6 * CYCLE, 22 * CYCLE


def record_section(
    name: str, grid: Grid, outcome: EventResult, alignment: Alignment | None = None
) -> dict[str, Any]:
    """Return a family's record section, of up to `MAX_TRACES` traces.

    Where there are more channels, those with faults or notes are preferred. Each trace is moved by
    the delay that the plane wave gives it, so that its faults show.
    """
    readings = outcome.readings
    by_interest = sorted(
        range(len(readings)), key=lambda i: (not readings[i].faults, not readings[i].notes)
    )
    traces = {}
    for i in sorted(by_interest[:MAX_TRACES]):
        reading, start, size = readings[i], grid.index(outcome.time), 0.0
        if alignment and not (match := alignment.matches[i]).problem:
            size = abs(grid.rows[i, match.start : match.start + alignment.length]).max()
            size /= min(reading.amplitude_ratio or 1, _LOUDEST)
            if reading.time_residual_s is not None:
                start = grid.index(match.best.time - reading.time_residual_s)
        shown = np.clip(np.arange(start - _BEFORE, start + _AFTER), 0, grid.rows.shape[1] - 1)
        traces[reading.channel] = _scaled(grid.rows[i, shown], grid.valid[i, shown], size)
    beam = []
    if alignment:
        wave = np.concatenate([np.zeros(_BEFORE - LEAD), alignment.beam])
        beam = _scaled(wave, np.arange(len(wave)) >= _BEFORE - LEAD, 0)
    return {
        "family": name,
        "band": str(grid.band),
        "start_s": -_BEFORE / grid.band.rate,
        "step_s": 1 / grid.band.rate,
        "aligned": any(reading.time_residual_s is not None for reading in readings),
        "beam": beam,
        "traces": traces,
    }


def _scaled(wave: Array, valid: Array, size: float) -> list[int | None]:
    values = np.clip(wave / (size or abs(wave).max() or 1), -_LOUDEST, _LOUDEST) * FULL_SCALE
    return [
        v if ok else None for v, ok in zip(values.round().astype(int).tolist(), valid, strict=True)
    ]
