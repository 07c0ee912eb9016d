"""The whole response of each channel epoch in an inventory file, as a table of gains."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrations.analysis import nominal
from quality.noise.spectra import Array
from stations.formats.obspy_epochs import EVALRESP

# As shares of the highest frequency: close steps for the sensor, and for the filters' edge.
_GRID = np.concatenate([np.geomspace(1e-6, 0.1, 240, endpoint=False), np.linspace(0.1, 1, 240)])
_WITHOUT_RATE = 1000.0


@dataclass(frozen=True)
class Curve:
    """The response of one channel epoch.

    `gains` are in dB of counts per m/s². Times are in seconds, and infinite where open.
    """

    code: str
    start: float
    end: float
    rate: float | None
    gains: bytes
    problem: str = ""


def read(name: str, content: bytes) -> Iterator[Curve]:
    """Yield the epochs that have stages and measure ground motion. Refuse an unreadable file."""
    for code, channel in nominal.channels(name, content):
        stages = channel.response.response_stages if channel.response else []
        if stages and nominal.motion_order(_unit(channel.response)) is not None:
            rate = float(channel.sample_rate or 0) or None
            yield Curve(code, *nominal.lifetime(channel), rate, *_evaluate(channel.response, rate))


def gains_at(gains: bytes, rate: float | None, frequencies: Array) -> Array:
    """Return a curve's gains in dB at these frequencies in Hz, by interpolation."""
    table = np.frombuffer(gains, "<f4")
    interpolated: Array = np.interp(np.log(frequencies), np.log(_frequencies(rate)), table)
    return interpolated


def _frequencies(rate: float | None) -> Array:
    return _GRID * (rate or _WITHOUT_RATE) / 2


def _unit(response: Any) -> str:
    """Return the input unit without the prefixes that ObsPy converts from."""
    unit = str(response.response_stages[0].input_units or "").upper()
    return unit[1:] if unit[:2] in ("NM", "MM", "CM") else unit


def _evaluate(response: Any, rate: float | None) -> tuple[bytes, str]:
    """Return the packed gains and an empty string, or no gains and what went wrong."""
    try:
        with EVALRESP, warnings.catch_warnings(action="ignore"):
            values = response.get_evalresp_response_for_frequencies(
                _frequencies(rate), "ACC", hide_sensitivity_mismatch_warning=True
            )
    except Exception as error:  # ObsPy raises whatever it runs into.
        return b"", " ".join(str(error).split())[:200] or type(error).__name__
    sizes = np.abs(values)
    if not np.isfinite(sizes).all() or not sizes.any():
        return b"", "its gain is zero or not a number"
    return (20 * np.log10(np.maximum(sizes, sizes.max() * 1e-20))).astype("<f4").tobytes(), ""
