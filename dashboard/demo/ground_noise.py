"""Simulated background noise, as the demo's long-period channels record it, with faults."""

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
# One station's clock has run free for some days, and gains this many seconds a day.
DRIFTING, DRIFTING_DAYS, DRIFT_S = "XX.A0.", 5, 0.4
# The verticals share half their noise, which reaches each after so many seconds from one side, and
# as much earlier from the other.
TRAVEL_S = {"XX.A0.11.LHZ": 0, "XX.C3.11.LHZ": 5, "XX.D1.11.LHZ": -9}

_LOOP_S = 2**17
_FINE_RATE = 8
_DAY_S = 86_400
_TODAY = int(times.now().timestamp()) // _DAY_S


def counts(code: str, seconds: Any) -> Any:
    """Return a channel's samples, in counts, at these whole seconds since 1970."""
    import numpy as np

    days_ago = _TODAY - seconds // _DAY_S
    weather = 1 + 0.3 * np.sin(seconds / (0.7 * _DAY_S))
    signal = _loop(code)[seconds % _LOOP_S]
    if code in TRAVEL_S:
        true_times = _true_times(code, seconds)
        from_one_side = _shared(true_times - TRAVEL_S[code])
        from_the_other = _shared(true_times + TRAVEL_S[code] + _LOOP_S // 2)
        signal = signal / np.sqrt(2) + (from_one_side + from_the_other) / 2
    signal = signal * weather
    if code == DEAD:
        hiss = np.random.default_rng(int(seconds[0])).normal(0, 3, len(seconds))
        signal = np.where(days_ago <= DEAD_DAYS, hiss, signal)
    if code == SPIKY:
        signal += 60_000 * ((days_ago <= 1) & (seconds % 1777 == 0))
    return signal.round().astype(np.int32)


def _true_times(code: str, stamps: Any) -> Any:
    """Return the times at which a channel's samples were really taken, in seconds since 1970."""
    if not code.startswith(DRIFTING):
        return stamps
    days_free = (stamps / _DAY_S - (_TODAY - DRIFTING_DAYS)).clip(0)
    return stamps - DRIFT_S * days_free


def _shared(seconds: Any) -> Any:
    """Return the noise that the verticals share, at times that need not be whole seconds."""
    return _finely_sampled()[(seconds * _FINE_RATE).round().astype(int) % (_LOOP_S * _FINE_RATE)]


@cache
def _finely_sampled() -> Any:
    import numpy as np

    return np.fft.irfft(np.fft.rfft(_loop("shared")), _LOOP_S * _FINE_RATE) * _FINE_RATE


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
