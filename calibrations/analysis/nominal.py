"""The response that a channel is meant to have, from StationXML or RESP."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from calibrations.analysis.recordings import Array
from stations.formats import stationxml

_ORDERS = {"M": 0, "M/S": 1, "M/S/S": 2}


@dataclass(frozen=True)
class NominalResponse:
    """The analog stages. Digital filters are left out, since the drive passes through them too."""

    code: str
    start: float
    end: float
    zeros: list[complex]
    poles: list[complex]
    # 0 if the response is to displacement, 1 to velocity, 2 to acceleration.
    order: int
    # Counts per unit at `frequency`, where the file gives it.
    sensitivity: float | None
    frequency: float
    sign: float
    # Slips in the file that were put right.
    notes: tuple[str, ...] = ()

    def to_acceleration(self, frequency: Array) -> Array:
        """A calibration coil's force acts as an acceleration of the ground."""
        scale = (self.sensitivity or 1) / abs(self._shape(np.array([self.frequency]))[0])
        shape = self._shape(frequency) * (2j * np.pi * frequency) ** (self.order - 2)
        response: Array = self.sign * scale * shape
        return response

    def _shape(self, frequency: Array) -> Array:
        s = 2j * np.pi * frequency[:, None]
        shape: Array = np.prod(s - self.zeros, axis=1) / np.prod(s - self.poles, axis=1)
        return shape


def read(name: str, content: bytes) -> list[NominalResponse]:
    found = channels(name, content)
    with _reading(name):
        return [nominal for code, channel in found if (nominal := _nominal(code, channel))]


def channels(name: str, content: bytes) -> list[tuple[str, Any]]:
    """Each channel epoch's code, and the epoch as ObsPy has it."""
    from obspy import read_inventory

    is_xml = stationxml.recognises(content)
    with _reading(name):
        if is_xml:
            stationxml.read(content, Options())  # It refuses entities, which ObsPy would expand.
        with warnings.catch_warnings(action="ignore"):
            inventory = read_inventory(io.BytesIO(content), "STATIONXML" if is_xml else "RESP")
    return [
        (f"{network.code}.{station.code}.{channel.location_code}.{channel.code}", channel)
        for network in inventory
        for station in network
        for channel in station
    ]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # ObsPy's readers raise whatever they run into.
        raise Refusal(f"{name} can't be read as StationXML or RESP: {error}") from None


def lifetime(channel: Any) -> tuple[float, float]:
    return (
        channel.start_date.timestamp if channel.start_date else -np.inf,
        channel.end_date.timestamp if channel.end_date else np.inf,
    )


def motion_order(unit: str) -> int | None:
    """0 for displacement, 1 for velocity, 2 for acceleration, and None for any other unit."""
    return _ORDERS.get(re.sub(r"S(\*\*2|\^2|2)$", "S/S", unit.upper().replace("SEC", "S")))


def choose(known: list[NominalResponse], code: str, time: float) -> NominalResponse | None:
    return next((n for n in known if n.code == code and n.start <= time < n.end), None)


def _nominal(code: str, channel: Any) -> NominalResponse | None:
    stages = channel.response.response_stages if channel.response else []
    analog = [s for s in stages if "LAPLACE" in getattr(s, "pz_transfer_function_type", "")]
    order = motion_order(stages[0].input_units or "") if analog else None
    if order is None:
        return None
    scales = [2 * np.pi if "HERTZ" in s.pz_transfer_function_type else 1 for s in analog]
    zeros, poles = (
        [complex(r) * k for s, k in zip(analog, scales, strict=True) for r in getattr(s, roots)]
        for roots in ("zeros", "poles")
    )
    overall = channel.response.instrument_sensitivity
    signs = [s.normalization_factor or 1 for s in analog] + [s.stage_gain or 1 for s in stages]
    nominal = NominalResponse(
        code,
        *lifetime(channel),
        zeros,
        poles,
        order,
        abs(overall.value) if overall and overall.value else None,
        float((overall and overall.frequency) or analog[0].normalization_frequency or 1),
        float(np.prod(np.sign(signs))),
    )
    return _mended(nominal, analog[0], scales[0])


def _mended(nominal: NominalResponse, stage: Any, scale: float) -> NominalResponse:
    """Put right a velocity response that lacks a zero, if its own normalisation shows that."""
    if nominal.order != 1 or nominal.zeros.count(0) != 1 or not stage.normalization_frequency:
        return nominal
    s = 2j * np.pi * float(stage.normalization_frequency) / scale
    shape = np.prod([s - complex(z) for z in stage.zeros]) / np.prod(
        [s - complex(p) for p in stage.poles]
    )
    level = abs(shape * (stage.normalization_factor or 0))
    if abs(level * abs(s) - 1) > 0.02 or abs(level - 1) < 0.1:
        return nominal
    notes = [
        "The nominal response lacks a zero at the origin: its normalisation factor fits only with "
        "one more. The comparison adds it."
    ]
    zeros = [0j, *nominal.zeros]
    for n, zero in enumerate(zeros):
        # Real sensors have such zeros above their band. Below it, the minus sign was lost.
        if not zero.imag and 0 < zero.real < abs(s) * scale:
            zeros[n] = -zero
            notes.append(f"Its zero at +{zero.real:.4g} rad/s is taken as negative.")
    return replace(nominal, zeros=zeros, notes=(" ".join(notes),))
