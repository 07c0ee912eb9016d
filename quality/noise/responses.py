"""Turning a channel's counts into ground acceleration, as well as the inventory allows."""

import logging
import math
from typing import NamedTuple

import numpy as np
from django.db import transaction

from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Import
from calibrations import response_files
from calibrations.analysis import nominal
from quality.models import Basis, Bookmark, Response
from quality.noise import response_curves
from quality.noise.spectra import Array, Method
from stations.formats.responses import may_have_stages
from stations.models import Channel, Epoch, epoch_at
from waveforms import spans
from waveforms.spans import FOREVER, SECOND

log = logging.getLogger(__name__)

_READ = "inventories"
_UNDONE = "undone inventories"
_PREFIXES = {"N": 1e9, "U": 1e6, "M": 1e3, "C": 1e2}
NO_RESPONSE = (
    "so the spectrum is in counts, and is not compared with the noise models or with the "
    "neighbours' levels. Import StationXML with responses to add those checks."
)
ONLY_SENSITIVITY = (
    "The inventory has only the sensitivity, so the response is taken as flat. The spectrum reads "
    "low beyond the sensor's corner and near the Nyquist frequency."
)


class Correction(NamedTuple):
    """How a channel's counts are turned into ground acceleration at one time."""

    basis: str
    system: str
    # Whether the sensor is sure to see the microseism, and the correction to be right there.
    broadband: bool = False
    note: str = ""
    gains: bytes = b""
    rate: float | None = None
    # Counts per unit, and how often the unit's metres are divided by seconds.
    scale: float = 1
    order: int = 2

    def decibels(self, method: Method) -> Array:
        """Return the dB to subtract from a spectrum of counts, at each of the method's periods."""
        if self.gains:
            return method.smooth(
                response_curves.gains_at(self.gains, self.rate, method.frequencies)
            )
        flat = self.scale * (2 * np.pi * method.frequencies) ** (self.order - 2)
        return method.smooth(20 * np.log10(flat))


class Instrument:
    """A channel's epochs and responses, read once."""

    def __init__(self, channel: Channel) -> None:
        self.epochs = list(channel.epochs.all())
        self.responses = list(Response.objects.filter(code=channel.code).order_by("-start"))
        place, _, letters = channel.code.rpartition(".")
        # The slow channels of a broadband sensor have the codes of a long-period one.
        self.beside_broadband = Epoch.objects.filter(
            channel__code__in=[f"{place}.{band}{letters[1:]}" for band in "HB"], system="BB"
        ).exists()

    def edges(self, start: int, end: int) -> list[int]:
        """Return the start, and each time before the end at which the correction may change."""
        lifetimes = [spans.between(e.start, e.end) for e in self.epochs]
        lifetimes += [(response.start, response.end) for response in self.responses]
        return sorted({start, *(edge for life in lifetimes for edge in life if start < edge < end)})

    def at(self, time: int, rate: float) -> Correction:
        """Return the best correction that the inventory allows at a time in microseconds."""
        moment = spans.moment(time)
        epoch = epoch_at(self.epochs, moment)
        system = epoch.system if epoch else ""
        what_is_missing = "The inventory has no response for this day,"
        if response := next((r for r in self.responses if r.start <= time < r.end), None):
            if response.problem:
                what_is_missing = f"The response can't be evaluated ({response.problem}),"
            elif response.rate and not math.isclose(response.rate, rate, rel_tol=0.01):
                what_is_missing = (
                    f"The response is for {response.rate:g} Hz and the data is at {rate:g} Hz,"
                )
            else:
                gains, broadband = bytes(response.gains), system in ("BB", "LP")
                return Correction(Basis.RESPONSE, system, broadband, "", gains, response.rate)
        if epoch and epoch.distance(moment) < 0 and (flat := self._flat(epoch)):
            return flat._replace(note=f"{what_is_missing[:-1]}. {flat.note}") if response else flat
        return Correction(Basis.COUNTS, system, note=f"{what_is_missing} {NO_RESPONSE}")

    def _flat(self, epoch: Epoch) -> Correction | None:
        """Return a correction by sensitivity alone, if the sensor is flat in most of its band."""
        unit, scale = _sensitivity_in_metres(epoch)
        order = nominal.motion_order(unit)
        wide = epoch.system == "BB" or (epoch.system == "LP" and self.beside_broadband)
        # A sensitivity quoted above 1 Hz betrays a short-period sensor.
        broadband = wide and order == 1 and (epoch.scale_frequency or 0) <= 1
        if not scale or order is None or not (broadband or order == 2):
            return None
        return Correction(
            Basis.SENSITIVITY, epoch.system, broadband, ONLY_SENSITIVITY, scale=scale, order=order
        )


def _sensitivity_in_metres(epoch: Epoch) -> tuple[str, float]:
    """Return the unit without its prefix, such as M/S for nm/s, and the counts per that unit."""
    unit = epoch.scale_unit.upper()
    scale = abs(epoch.scale or 0)
    if unit[:1] in _PREFIXES and unit[1:2] == "M":
        return unit[1:], scale * _PREFIXES[unit[0]]
    return unit, scale


def read_new_files() -> None:
    """Keep the responses of the inventories that were ingested since the last call."""
    undone = Import.everything.filter(kind="inventory").exclude(undone=None).count()
    if undone != _bookmark(_UNDONE):
        _start_again(undone)
    for source in reversed(response_files.stationxml_files(after=_bookmark(_READ))):
        _store_curves(_curves(source), source.pk)


def _bookmark(name: str) -> int:
    return Bookmark.objects.filter(name=name).values_list("value", flat=True).first() or 0


def _start_again(undone: int) -> None:
    """Rebuild all the stored responses from the imports that remain.

    An import that was undone may have replaced the responses of any earlier one.
    """
    files = [(_curves(source), source.pk) for source in reversed(response_files.stationxml_files())]
    with transaction.atomic():
        acquire_lock(Lock.RESPONSES)
        Response.objects.all().delete()
        Bookmark.objects.filter(name=_READ).delete()
        for curves, source_id in files:
            _store_curves(curves, source_id)
        Bookmark.objects.update_or_create({"value": undone}, name=_UNDONE)


def _curves(source: Import) -> list[response_curves.Curve]:
    content = source.path.read_bytes()
    if not may_have_stages(content):
        return []
    try:
        return list(response_curves.read(source.name, content))
    except Refusal as error:
        log.warning("No responses are taken from an inventory: %s", error)
        return []


@transaction.atomic
def _store_curves(curves: list[response_curves.Curve], source_id: int) -> None:
    acquire_lock(Lock.RESPONSES)
    bookmark, _ = Bookmark.objects.get_or_create(name=_READ, defaults={"value": 0})
    if bookmark.value >= source_id:
        return
    for curve in curves:
        values = {"rate": curve.rate, "gains": curve.gains, "problem": curve.problem}
        if len(curve.code) <= 35:
            Response.objects.update_or_create(
                values | {"end": _micros(curve.end)},
                code=curve.code.upper().replace(".--.", "..").replace(" ", ""),
                start=_micros(curve.start),
            )
    bookmark.value = source_id
    bookmark.save()


def _micros(seconds: float) -> int:
    return round(max(min(seconds * SECOND, FOREVER), -FOREVER))
