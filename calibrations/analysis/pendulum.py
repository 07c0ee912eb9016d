"""Corner period and damping: the two poles that best turn the recorded drive into the output.

The drive may be a step, a pulse or a random signal. Only the poles are searched for. Gain, delay,
offset and the motion that the mass had at the start of each stretch are linear, and are solved for.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
from scipy.fft import next_fast_len
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.signal import lfilter, upfirdn

from calibrations.analysis import fitting
from calibrations.analysis.alignment import AlignedPair
from calibrations.analysis.measurement import Inconclusive, Measurement
from calibrations.analysis.recordings import Array

# The powers of s in the numerator. The first two are a velocity sensor with a small delay. Higher
# ones stand in for slow filters, and the zeroth is for a sensor of position.
_PLAIN, _RICHER = [1, 2], ([3, 4], [0])
# The same powers as differences over five samples.
_TAPS = np.array(
    [[0, 1, 2, 1, 0], [0, 1, 0, -1, 0], [0, 1, -2, 1, 0], [1, -2, 0, 2, -1], [1, -4, 6, -4, 1]],
    float,
)
MOST_STRETCHES = 12
WORST_UNCERTAINTY = 0.1
WORST_MISFIT = 0.5


class _Model:
    """A pendulum that is fitted to aligned pairs.

    Its parameters, `logs`, are the logarithms of the period in samples and of the damping.

    Behind a digitiser's filter the drive is smooth between its samples, and the spectrum gives the
    output exactly. A drive sampled without one is `held`, and a recursive filter does. A corner
    that is itself made by a digital filter is `bilinear`, which moves the poles of that filter.
    """

    def __init__(self, pairs: list[AlignedPair], factor: int, held: bool) -> None:
        self.drives = [_averaged(pair.drive, factor) for pair in pairs]
        self.drives = [drive - drive[0] for drive in self.drives]
        self.sensors = [_averaged(pair.sensor, factor) for pair in pairs]
        self.data = np.concatenate(self.sensors)
        self.spectra = [_spectrum(drive) for drive in self.drives]
        self.held = held
        self.powers = _PLAIN
        self.drifts = False
        self.bilinear = False

    def parts(self, logs: Array) -> list[tuple[Array, Array]]:
        """Return, for each stretch, the columns that the drive causes and those that it doesn't."""
        corner, damping = 2 * math.pi / math.exp(logs[0]), math.exp(logs[1])
        root = cmath.sqrt(damping**2 - 1)
        rates = (corner * (sign * root - damping) for sign in (1, -1))
        a, b = ((2 + p) / (2 - p) if self.bilinear else cmath.exp(p) for p in rates)
        poles = [1, -(a + b).real, (a * b).real]
        columns = []
        for drive, (s, spectrum) in zip(self.drives, self.spectra, strict=True):
            # A trace of input keeps a decay from reaching denormal numbers, which are very slow.
            kicks = np.full((2, len(drive)), 1e-100)
            kicks[:, 0], kicks[1, 1] = 1, -1
            if self.held:
                padded = np.pad(drive, (3, 1), "edge")
                inputs = np.array([np.convolve(padded, _TAPS[n], "valid") for n in self.powers])
                driven = lfilter([1.0], poles, inputs + 1e-100)
            else:
                # What wraps around from the end is free motion, which the other columns take up.
                mass = spectrum / (s * (s + 2 * damping * corner) + corner**2)
                driven = np.fft.irfft([mass * s**n for n in self.powers])[:, : len(drive)]
            trend = np.vander(np.linspace(-1, 1, len(drive)), 1 + self.drifts).T
            columns.append((driven, np.vstack([lfilter([1.0], poles, kicks), trend])))
        return columns

    def solve(self, logs: Array) -> tuple[Array, Array]:
        """Return the residual, and each driven column's signed share of the output."""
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
        fitted: Array = least_squares(
            lambda logs: self.solve(logs)[0] / scale,
            np.clip(guess, low + 1e-3, high - 1e-3),
            bounds=(low, high),
            jac=lambda logs: self.slopes(logs) / scale,
            xtol=1e-6,
            ftol=1e-7,
            gtol=1e-14,
            max_nfev=40,
        ).x
        return fitted

    def slopes(self, logs: Array) -> Array:
        """Return the derivative of the residual by each of the two parameters, as columns."""
        residual = self.solve(logs)[0]
        changes: Array = np.column_stack(
            [self.solve(logs + 1e-4 * d)[0] - residual for d in np.eye(2)]
        )
        return changes / 1e-4

    def design(self, logs: Array) -> Array:
        driven, free = zip(*self.parts(logs), strict=True)
        return np.column_stack([self.slopes(logs), np.hstack(driven).T, block_diag(*free).T])


def measure(pairs: list[AlignedPair], outcome: Measurement) -> None:
    """Put the corner period, damping and polarity into `outcome`, or raise `Inconclusive`."""
    factor = _thinning(pairs)
    has_gaps = len(pairs) > 1
    pairs = _longest_stretches(pairs, factor)
    model, logs, model_error = _best_fit(pairs, factor)
    count, rate = len(model.data), pairs[0].rate / factor
    residual, shares = model.solve(logs)
    times = [
        p.start - outcome.start + np.arange(2, len(p.drive) // factor - 2) / rate for p in pairs
    ]
    # A long random run can't be read whole, so its first periods stand for it.
    shown = slice(max(int(20 * math.exp(logs[0])), 400) if outcome.method == "prbs" else None)
    outcome.plot = fitting.pack_plot(
        np.concatenate(times)[shown], model.data[shown], residual[shown]
    )
    misfit = residual.std() / model.data.std()
    outcome.put("misfit_pct", 100 * misfit)
    errors = fitting.LinearFit(model.design(logs), 2).uncertainty(residual)
    period, damping = np.exp(logs)
    errors = np.hypot(errors, model_error)
    driven = np.abs(shares).max() / np.linalg.norm(model.data - model.data.mean())
    if driven < 0.05:
        hidden = ", or a gap hides the moment when it does" if has_gaps else ""
        raise Inconclusive(f"the sensor's output does not follow the drive{hidden}")
    _check_fit(period, damping, count, misfit, errors.max())
    outcome.put("corner_period_s", period / rate, errors[0] * period / rate)
    outcome.put("damping", damping, errors[1] * damping)
    # The higher powers are large and cancel each other, so their signs say nothing.
    model.powers = [power for power in model.powers if power <= 2]
    shares = model.solve(logs)[1]
    outcome.polarity = "normal" if shares[np.abs(shares).argmax()] > 0 else "reversed"


def _longest_stretches(pairs: list[AlignedPair], factor: int) -> list[AlignedPair]:
    """Return, in their order, up to `MOST_STRETCHES` stretches that are long enough to fit."""
    longest = sorted(pairs, key=lambda pair: -len(pair.drive))[:MOST_STRETCHES]
    usable = [pair for pair in pairs if pair in longest and len(pair.drive) >= 20 * factor]
    if not usable:
        raise Inconclusive("gaps leave no stretch long enough to fit")
    return usable


def _check_fit(period: float, damping: float, count: int, misfit: float, error: float) -> None:
    """Raise `Inconclusive` unless a fit to `count` samples is sure. `period` is in samples."""
    if misfit > WORST_MISFIT and error > WORST_UNCERTAINTY / 4:
        raise Inconclusive(f"noise or another signal is {misfit:.0%} of the sensor's output")
    if not (2.2 < period < 4 * count and 0.003 < damping < 40):
        raise Inconclusive("the corner lies outside the band that this recording covers")
    if error > WORST_UNCERTAINTY:
        raise Inconclusive(f"the period or the damping is uncertain by {error:.0%}")


def _best_fit(pairs: list[AlignedPair], factor: int) -> tuple[_Model, Array, Array]:
    """Return the model, its parameters, and their distance from a model that fits as well."""
    models = [_Model(pairs, factor, held) for held in (True, False)]
    count = len(models[0].data)
    periods = np.geomspace(4, 2 * count, 2 + int(2 * math.log(count)))
    logs = min((np.log([p, d]) for p in periods for d in (0.25, 1.2)), key=models[0].cost)
    logs = models[0].fit(logs)
    steady = models[0].cost(logs)
    models[0].drifts = True
    drifting = models[0].fit(logs)
    if drifts := models[0].cost(drifting) < steady * (1 - 40 / count):
        logs = drifting
    fits = []
    for model in models:
        model.drifts = drifts
        logs = model.fit(logs)
        fits.append((model.cost(logs), model, logs))
    (cost, model, logs), (other_cost, _, other) = sorted(fits, key=lambda fit: fit[0])
    model_error = np.abs(logs - other) * (other_cost < cost * (1 + 12 / count))
    if model.held and factor == 1 and other_cost >= cost * (1 + 12 / count):
        # A bilinear corner fits without the delay term, which a held drive otherwise needs.
        model.bilinear, model.powers = True, [1]
        tried = model.fit(logs)
        if model.cost(tried) < cost * (1 + 12 / count):
            model.powers = _PLAIN
            return model, model.fit(tried), model_error
        model.bilinear, model.powers = False, _PLAIN
    return model, _add_useful_terms(model, logs, cost), model_error


def _add_useful_terms(model: _Model, logs: Array, cost: float) -> Array:
    """Give the model each richer set of terms that fits much better, and return its parameters."""
    count = len(model.data)
    for powers in _RICHER:
        before, model.powers = model.powers, model.powers + powers
        tried = model.fit(logs)
        # More terms can also mimic a fast pole, so they must earn their place.
        if (lower := model.cost(tried)) < cost * (0.8 if count > 400 else 0.5):
            logs, cost = tried, lower
        else:
            model.powers = before
    return logs


def _spectrum(drive: Array) -> tuple[Array, Array]:
    """Return frequencies as s, and the drive's spectrum once it is brought back to zero."""
    length = 2 * next_fast_len(len(drive) // 2 + 32, real=True)
    back = drive[-1] * np.cos(np.linspace(0, np.pi / 2, length - len(drive))) ** 2
    return 2j * np.pi * np.fft.rfftfreq(length), np.fft.rfft(np.concatenate([drive, back]))


def levelled(pair: AlignedPair) -> AlignedPair:
    """Return a step without its monitor's noise, which would be mistaken for a signal."""
    changes = np.abs(np.diff(pair.drive))
    noise = np.median(changes) / (0.6745 * 2**0.5)
    jumps = np.flatnonzero(changes > 7 * noise) + 1
    if not noise or len(jumps) > 1000:
        return pair
    holds = np.split(pair.drive, jumps)
    level = [np.full_like(h, h.mean()) if h.std() < 1.3 * noise else h for h in holds]
    return replace(pair, drive=np.concatenate(level))


def _without(rows: Array, others: Array) -> tuple[Array, Array]:
    """Return the rows less what the others explain, and the others' coefficients at unit size."""
    others = others / (np.sqrt(np.einsum("ij,ij->i", others, others))[:, None] + 1e-30)
    coefficients = np.linalg.lstsq(others @ others.T, others @ rows.T, rcond=1e-12)[0]
    return rows - coefficients.T @ others, coefficients


def _thinning(pairs: list[AlignedPair]) -> int:
    """Return how many samples may be averaged, given how slowly the output moves."""
    count = sum(len(pair.sensor) for pair in pairs)
    longest = max((pair.sensor for pair in pairs), key=len)
    energy = np.cumsum(np.abs(np.fft.rfft(longest - longest.mean())) ** 2)
    cycles = max(int(np.searchsorted(energy, 0.9 * energy[-1])), 1)
    return max(min(count // 8000, len(longest) // (50 * cycles)), count // 200_000, 1)


def _averaged(values: Array, factor: int) -> Array:
    """Return the values smoothed and thinned by a factor.

    Both signals so lose the top of the band, which filters and aliasing disturb the most.
    """
    weights = np.hanning(4 * factor + 1)
    means: Array = upfirdn(weights / weights.sum(), values, down=factor)
    return means[4 : len(values) // factor]
