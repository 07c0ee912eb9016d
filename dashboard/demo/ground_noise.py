"""Simulated background noise, as the demo's long-period channels record it, with two faults."""

import zlib
from functools import cache
from typing import Any

from arraycenter import times

# The simulated sensor: a velocity transducer, in counts per m/s above its corner.
GAIN = 2e9
CORNER_S = 20
DAMPING = 0.7
# One channel has been dead for some days, and another has had spikes since yesterday.
DEAD, DEAD_DAYS = "XX.D1.11.LHE", 3
SPIKY = "XX.C3.11.LHN"

_LOOP_S = 2**17
_DAY_S = 86_400
_TODAY = int(times.now().timestamp()) // _DAY_S


def counts(code: str, seconds: Any) -> Any:
    """Return a channel's samples, in counts, at these whole seconds since 1970."""
    import numpy as np

    days_ago = _TODAY - seconds // _DAY_S
    weather = 1 + 0.3 * np.sin(seconds / (0.7 * _DAY_S))
    signal = _loop(code)[seconds % _LOOP_S] * weather
    if code == DEAD:
        hiss = np.random.default_rng(int(seconds[0])).normal(0, 3, len(seconds))
        signal = np.where(days_ago <= DEAD_DAYS, hiss, signal)
    if code == SPIKY:
        signal += 60_000 * ((days_ago <= 1) & (seconds % 1777 == 0))
    return signal.round().astype(np.int32)


@cache
def _loop(code: str) -> Any:
    """Return a channel's repeating noise, in counts at one sample a second.

    Its level is a third of the way from Peterson's low model to the high one.
    """
    import numpy as np

    from quality.noise import peterson

    frequency = np.fft.rfftfreq(_LOOP_S)[1:]
    decibels = (2 * peterson.low(1 / frequency) + peterson.high(1 / frequency)) / 3
    s, corner = 2j * np.pi * frequency, 2 * np.pi / CORNER_S
    response = GAIN * s / (s**2 + 2 * DAMPING * corner * s + corner**2)
    white = np.fft.rfft(np.random.default_rng(zlib.crc32(code.encode())).normal(size=_LOOP_S))
    return np.fft.irfft(np.append(0, white[1:] * response * np.sqrt(10 ** (decibels / 10) / 2)))
