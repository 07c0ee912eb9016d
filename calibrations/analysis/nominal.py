"""The response that a channel is meant to have, from StationXML, SEED, RESP or SeisComP XML."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arraycenter.errors import Refusal
from arraycenter.intake import archives
from calibrations.analysis.recordings import Array
from stations.formats import responses

_MAX_UNPACKED_BYTES = 64 * 2**20
_ORDERS = {"M": 0, "M/S": 1, "M/S/S": 2}


@dataclass(frozen=True)
class NominalResponse:
    """The analog stages of a channel epoch's response.

    Digital filters are left out, since the drive passes through them too.
    """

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
    # Slips in the file, and whether they were put right.
    notes: tuple[str, ...] = ()

    @property
    def is_stable(self) -> bool:
        return all(pole.real <= 0 for pole in self.poles)

    def to_acceleration(self, frequency: Array) -> Array:
        """Return the complex response to ground acceleration at these frequencies, in hertz.

        A calibration coil's force acts as an acceleration of the ground.
        """
        scale = (self.sensitivity or 1) / abs(self._shape(np.array([self.frequency]))[0])
        shape = self._shape(frequency) * (2j * np.pi * frequency) ** (self.order - 2)
        response: Array = self.sign * scale * shape
        return response

    def _shape(self, frequency: Array) -> Array:
        s = 2j * np.pi * frequency[:, None]
        shape: Array = np.prod(s - self.zeros, axis=1) / np.prod(s - self.poles, axis=1)
        return shape


def read(name: str, content: bytes) -> list[NominalResponse]:
    """Return the response of each channel epoch that has analog stages and measures motion."""
    epochs = channels(name, content)
    with _reading(name):
        return [nominal for code, channel in epochs if (nominal := _nominal(code, channel))]


def channels(name: str, content: bytes) -> list[tuple[str, Any]]:
    """Return each channel epoch's code, and the epoch as ObsPy has it."""
    with _reading(name):
        members = archives.unpack(name, content, _MAX_UNPACKED_BYTES).members
        return [epoch for member in members for epoch in responses.channels(member.content)]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # ObsPy's readers raise whatever they run into.
        raise Refusal(f"{name} can't be read as StationXML or RESP: {error}") from None


def lifetime(channel: Any) -> tuple[float, float]:
    """Return the start and end of an ObsPy channel, in seconds since 1970 or as infinities."""
    return (
        channel.start_date.timestamp if channel.start_date else -np.inf,
        channel.end_date.timestamp if channel.end_date else np.inf,
    )


def motion_order(unit: str) -> int | None:
    """Return 0 for displacement, 1 for velocity, 2 for acceleration, and otherwise None."""
    return _ORDERS.get(re.sub(r"S(\*\*2|\^2|2)$", "S/S", unit.upper().replace("SEC", "S")))


def choose(known: list[NominalResponse], code: str, time: float) -> NominalResponse | None:
    """Return the first response that is of this channel at this time, or None."""
    return next((n for n in known if n.code == code and n.start <= time < n.end), None)


def _nominal(code: str, channel: Any) -> NominalResponse | None:
    stages = channel.response.response_stages if channel.response else []
    analog = list(filter(_is_analog, stages))
    order = motion_order(stages[0].input_units or "") if analog else None
    if order is None:
        return None
    overall = channel.response.instrument_sensitivity
    sensitivity = abs(overall.value) if overall and overall.value else None
    frequency = (overall and overall.frequency) or analog[0].normalization_frequency or 1
    nominal = NominalResponse(
        code,
        *lifetime(channel),
        _roots(analog, "zeros"),
        _roots(analog, "poles"),
        order,
        sensitivity,
        float(frequency),
        _sign(stages, analog),
    )
    nominal = _mended(nominal, analog[0], _to_radians(analog[0]))
    if not nominal.is_stable:
        pole = max(nominal.poles, key=lambda pole: pole.real)
        note = (
            f"The nominal response has an unstable pole, at {pole:.4g} rad/s. Its real part "
            "should be negative, so the response's phase is wrong."
        )
        return replace(nominal, notes=(*nominal.notes, note))
    return nominal


def _is_analog(stage: Any) -> bool:
    return "LAPLACE" in getattr(stage, "pz_transfer_function_type", "")


def _to_radians(stage: Any) -> float:
    """Return the factor that brings a stage's poles and zeros to radians a second."""
    return 2 * np.pi if "HERTZ" in stage.pz_transfer_function_type else 1


def _roots(analog: list[Any], name: str) -> list[complex]:
    """Return the stages' "poles" or "zeros", in radians a second."""
    return [complex(root) * _to_radians(stage) for stage in analog for root in getattr(stage, name)]


def _sign(stages: list[Any], analog: list[Any]) -> float:
    factors = [stage.normalization_factor or 1 for stage in analog]
    gains = [stage.stage_gain or 1 for stage in stages]
    return float(np.prod(np.sign(factors + gains)))


def _mended(nominal: NominalResponse, stage: Any, scale: float) -> NominalResponse:
    """Put right a velocity response that lacks a zero, if its own normalisation shows that."""
    if nominal.order != 1 or nominal.zeros.count(0) != 1 or not stage.normalization_frequency:
        return nominal
    s = 2j * np.pi * float(stage.normalization_frequency) / scale
    level = _normalised_gain(stage, s)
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


def _normalised_gain(stage: Any, s: complex) -> float:
    """Return the size of a stage's response at `s`, which is 1 at its normalisation frequency."""
    shape = np.prod([s - complex(z) for z in stage.zeros]) / np.prod(
        [s - complex(p) for p in stage.poles]
    )
    return float(abs(shape * (stage.normalization_factor or 0)))
