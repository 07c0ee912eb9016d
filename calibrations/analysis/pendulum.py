"""Corner period and damping: the two poles that best turn the recorded drive into the output.

The drive may be a step, a pulse or a random signal. Only the poles are searched for. Gain, delay,
offset and the motion that the mass had at the start of each stretch are linear, and are solved for.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.signal import lfilter, upfirdn

from calibrations.analysis import fitting
from calibrations.analysis.aligning import Pair
from calibrations.analysis.outcome import Inconclusive, Outcome
from calibrations.analysis.recordings import Array

# Numerators over five samples centred as the poles are. The first two are a velocity sensor
# with a small delay. The next is for a sensor of position, and the last two are for slow filters.
_TAPS = np.array(
    [[0, 1, 0, -1, 0], [0, 1, -2, 1, 0], [0, 1, 2, 1, 0], [1, -2, 0, 2, -1], [1, -4, 6, -4, 1]],
    float,
)
_PLAIN, _RICHER = [0, 1], ([3, 4], [2])
MOST_STRETCHES = 12
WORST_UNCERTAINTY = 0.1
WORST_MISFIT = 0.5


class _Model:
    """Its parameters are the logarithms of the period in samples, and of the damping."""

    def __init__(self, pairs: list[Pair], factor: int) -> None:
        self.drives = [_averaged(pair.drive, factor) for pair in pairs]
        self.sensors = [_averaged(pair.sensor, factor) for pair in pairs]
        self.data = np.concatenate(self.sensors)
        self.taps = _PLAIN

    def parts(self, logs: Array) -> list[tuple[Array, Array]]:
        """For each stretch, the columns that the drive causes, and those that it doesn't."""
        period, damping = np.exp(logs)
        root = cmath.sqrt(damping**2 - 1)
        a, b = (cmath.exp(2 * math.pi / period * (sign * root - damping)) for sign in (1, -1))
        poles = [1, -(a + b).real, (a * b).real]
        found = []
        for drive in self.drives:
            inputs = np.zeros((len(self.taps) + 2, len(drive)))
            padded = np.pad(drive - drive[0], (3, 1), "edge")
            inputs[:-2] = [np.convolve(padded, _TAPS[tap], "valid") for tap in self.taps]
            inputs[-2:, 0], inputs[-1, 1] = 1, -1
            # A trace of input keeps a decay from reaching denormal numbers, which are very slow.
            rows = lfilter([1.0], poles, inputs + 1e-100)
            found.append((rows[:-2], np.vstack([rows[-2:], np.ones(len(drive))])))
        return found

    def solve(self, logs: Array) -> tuple[Array, Array]:
        """The residual, and each driven column's signed share of the output."""
        reduced = np.hstack(
            [
                _without(np.vstack([driven, sensor]), free)[0]
                for (driven, free), sensor in zip(self.parts(logs), self.sensors, strict=True)
            ]
        )
        residual, shares = _without(reduced[-1:], reduced[:-1])
        return residual[0], shares[:, 0]

    def cost(self, logs: Array) -> float:
        return float(np.sum(self.solve(logs)[0] ** 2))

    def fit(self, guess: Array) -> Array:
        low, high = np.log([2.0, 0.002]), np.log([20.0 * len(self.data), 50])
        scale = np.linalg.norm(self.data - self.data.mean())
        found: Array = least_squares(
            lambda logs: self.solve(logs)[0] / scale,
            np.clip(guess, low + 1e-3, high - 1e-3),
            bounds=(low, high),
            jac=lambda logs: self.slopes(logs) / scale,
            xtol=1e-6,
            ftol=1e-7,
            gtol=1e-14,
            max_nfev=40,
        ).x
        return found

    def slopes(self, logs: Array) -> Array:
        here = self.solve(logs)[0]
        return np.column_stack([self.solve(logs + 1e-4 * d)[0] - here for d in np.eye(2)]) / 1e-4

    def design(self, logs: Array) -> Array:
        driven, free = zip(*self.parts(logs), strict=True)
        return np.column_stack([self.slopes(logs), np.hstack(driven).T, block_diag(*free).T])


def measure(pairs: list[Pair], outcome: Outcome) -> None:
    if not any(np.ptp(pair.sensor) for pair in pairs):
        raise Inconclusive("the sensor shows no response to the drive")
    factor = _thinning(pairs)
    longest = sorted(pairs, key=lambda pair: -len(pair.drive))[:MOST_STRETCHES]
    pairs = [pair for pair in pairs if pair in longest and len(pair.drive) >= 20 * factor]
    if not pairs:
        raise Inconclusive("gaps leave no stretch long enough to fit")
    model, rate = _Model(pairs, factor), pairs[0].rate / factor
    count = len(model.data)
    periods = np.geomspace(4, 2 * count, 2 + int(2 * math.log(count)))
    logs = model.fit(min((np.log([p, d]) for p in periods for d in (0.25, 1.2)), key=model.cost))
    for taps in _RICHER:
        before, cost = model.taps, model.cost(logs)
        model.taps = before + taps
        tried = model.fit(logs)
        if model.cost(tried) < cost * (0.5 if taps == [2] else 1 - min(60 / count, 0.5)):
            logs = tried
        else:
            model.taps = before
    residual, shares = model.solve(logs)
    times = [
        p.start - outcome.start + np.arange(3, len(p.drive) // factor - 3) / rate for p in pairs
    ]
    outcome.plot = fitting.plot(np.concatenate(times), model.data, residual)
    misfit = residual.std() / model.data.std()
    outcome.put("misfit_pct", 100 * misfit)
    errors = fitting.LinearFit(model.design(logs), 2).uncertainty(residual)
    period, damping = np.exp(logs)
    # Sampled poles stand in for continuous ones less well as the corner nears the sample rate.
    errors = np.hypot(errors, 1.5 / period**2)
    driven = np.abs(shares).max() / np.linalg.norm(model.data - model.data.mean())
    if driven < 0.05:
        raise Inconclusive("the sensor's output does not follow the drive")
    if misfit > WORST_MISFIT and errors.max() > WORST_UNCERTAINTY / 4:
        raise Inconclusive(f"noise or another signal is {misfit:.0%} of the sensor's output")
    if not (2.2 < period < 4 * count and 0.003 < damping < 40):
        raise Inconclusive("the corner lies outside the band that this recording covers")
    if errors.max() > WORST_UNCERTAINTY:
        raise Inconclusive(f"the period or the damping is uncertain by {errors.max():.0%}")
    outcome.put("corner_period_s", period / rate, errors[0] * period / rate)
    outcome.put("damping", damping, errors[1] * damping)
    outcome.polarity = "normal" if shares[np.abs(shares).argmax()] > 0 else "reversed"


def levelled(pair: Pair) -> Pair:
    """A step's drive without the monitor's noise, which would be mistaken for a signal."""
    changes = np.abs(np.diff(pair.drive))
    noise = np.median(changes) / (0.6745 * 2**0.5)
    jumps = np.flatnonzero(changes > 7 * noise) + 1
    if not noise or len(jumps) > 1000:
        return pair
    holds = np.split(pair.drive, jumps)
    level = [np.full_like(h, h.mean()) if h.std() < 1.3 * noise else h for h in holds]
    return replace(pair, drive=np.concatenate(level))


def _without(rows: Array, others: Array) -> tuple[Array, Array]:
    """The rows less what the others explain, and the coefficients of the others at unit size."""
    others = others / (np.sqrt(np.einsum("ij,ij->i", others, others))[:, None] + 1e-30)
    coefficients = np.linalg.lstsq(others @ others.T, others @ rows.T, rcond=1e-12)[0]
    return rows - coefficients.T @ others, coefficients


def _thinning(pairs: list[Pair]) -> int:
    """How many samples may be averaged, given how slowly the output moves."""
    count = sum(len(pair.sensor) for pair in pairs)
    longest = max((pair.sensor for pair in pairs), key=len)
    energy = np.cumsum(np.abs(np.fft.rfft(longest - longest.mean())) ** 2)
    cycles = max(int(np.searchsorted(energy, 0.9 * energy[-1])), 1)
    return max(min(count // 8000, len(longest) // (50 * cycles)), count // 200_000, 1)


def _averaged(values: Array, factor: int) -> Array:
    """Both signals lose the top of the band, where a recursive filter is unlike a pendulum."""
    weights = np.hanning(6 * factor + 1)
    means: Array = upfirdn(weights / weights.sum(), values, down=factor)
    return means[6 : len(values) // factor]
