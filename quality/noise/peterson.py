"""Peterson's low-noise and high-noise models, in dB of (m/s²)²/Hz."""

from functools import cache
from importlib.metadata import distribution

import numpy as np

from quality.noise.spectra import Array

SHORTEST_S = 0.1


def low(periods: Array) -> Array:
    return _at(periods, "low_noise")


def high(periods: Array) -> Array:
    return _at(periods, "high_noise")


def _at(periods: Array, model: str) -> Array:
    table = _table()
    levels: Array = np.interp(np.log(periods), np.log(table["model_periods"]), table[model])
    return levels


@cache
def _table() -> dict[str, Array]:
    """Return ObsPy's table of the models, sorted by period.

    The file is read directly, since importing ObsPy's reader would hold a page up for seconds.
    """
    path = distribution("obspy").locate_file("obspy/signal/data/noise_models.npz")
    with np.load(str(path)) as table:
        order = np.argsort(table["model_periods"])
        return {name: table[name][order] for name in table.files}
