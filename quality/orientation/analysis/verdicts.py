"""Whether a sensor points as stated and, if it doesn't, what is wrong with it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import groupby

from quality.orientation.analysis import azimuths
from quality.orientation.analysis.azimuths import Fit
from quality.orientation.analysis.bearings import MIN_CORRELATION, Bearing
from quality.orientation.analysis.sensors import Stated, wrapped

PASSED, FAILED, UNKNOWN = "passed", "failed", "unknown"
# In degrees. A sensor fails when its whole 95 % interval lies beyond the tolerance.
TOLERANCE = 10
# A wider interval could hide a fault, so it passes nothing.
MAX_UNCERTAINTY = 15
# In degrees. The crust may bend a clear wave from nearby, but not so that it comes from behind.
_BEYOND_BENDING = 90
# The lead, in the logarithm of the likelihood, that shows a pair to be mirrored, and that rules it
# out. Mirrored pairs are rare, so one stray bearing must not be enough to make one.
_LEAD_FOR_MIRRORED, _LEAD_AGAINST_MIRRORED = 7, 3


class Fault(StrEnum):
    TURNED = "turned"
    HALF_TURN = "both reversed"
    FIRST_REVERSED = "first reversed"
    SECOND_REVERSED = "second reversed"
    SWAPPED = "swapped"
    MIRRORED = "mirrored and turned"

    @property
    def spoils(self) -> tuple[bool, bool]:
        """Whether it spoils the first horizontal, and the second."""
        return self != Fault.SECOND_REVERSED, self != Fault.FIRST_REVERSED


_DESCRIPTIONS = {
    Fault.HALF_TURN: (
        "both horizontals are reversed, the sensor is turned by 180°, or its vertical is reversed"
    ),
    Fault.FIRST_REVERSED: "the first horizontal is reversed",
    Fault.SECOND_REVERSED: "the second horizontal is reversed",
    Fault.SWAPPED: "the horizontals are swapped",
    Fault.MIRRORED: "the sensor is turned, and its horizontals are swapped or one is reversed",
}


@dataclass(frozen=True)
class Orientation:
    """The verdict on a sensor over a time in which it stayed as it was.

    `rival` is a fault of wiring that would explain the bearings as well, because they all lie
    along one line.
    """

    stated: Stated
    bearings: tuple[Bearing, ...] = ()
    fit: Fit | None = None
    verdict: str = UNKNOWN
    words: str = ""
    fault: Fault | None = None
    rival: Fault | None = None

    @property
    def deviation(self) -> float | None:
        """The degrees by which the first horizontal lies clockwise of its stated azimuth."""
        if self.fit is None or self.stated.azimuth is None:
            return None
        return wrapped(self.fit.azimuth - self.stated.azimuth)

    @property
    def mirrored(self) -> bool:
        return self.fit is not None and self.fit.mirrored

    @property
    def second_azimuth(self) -> float | None:
        if self.fit is None:
            return None
        spread = -self.stated.spread if self.fit.mirrored else self.stated.spread
        return (self.fit.azimuth + spread) % 360

    def deviation_of(self, index: int) -> float:
        """Return the deviation of the first (0) or second (1) horizontal, or 0 if it is unknown."""
        mirrored = index == 1 and self.mirrored
        return wrapped((self.deviation or 0) - (2 * self.stated.spread if mirrored else 0))

    def of_horizontal(self, index: int) -> tuple[str, bool]:
        """Return the verdict on the first (0) or second (1) horizontal, and whether it is sure."""
        spoilt_by_rival = self.rival is not None and self.rival.spoils[index]
        if self.fault is None:
            return UNKNOWN if spoilt_by_rival else self.verdict, True
        if self.fault.spoils[index]:
            return FAILED, self.rival is None or spoilt_by_rival
        return PASSED if self.fit and self.fit.uncertainty <= MAX_UNCERTAINTY else UNKNOWN, True


def judge_history(measured: Iterable[tuple[Stated, Bearing]]) -> list[Orientation]:
    """Return a verdict for each time in which neither the sensor nor its inventory changed.

    Each bearing comes with what was stated at its time. The verdicts are in order of time.
    """
    ordered = sorted(measured, key=lambda pair: pair[1].time)
    history = []
    for stated, pairs in groupby(ordered, key=lambda pair: pair[0]):
        *earlier, latest = azimuths.divide_at_changes([bearing for _, bearing in pairs], stated)
        history += [judge(part, stated) for part in earlier]
        history += _judge_latest(latest, stated)
    return history


def _judge_latest(bearings: list[Bearing], stated: Stated) -> list[Orientation]:
    """Judge the last run, apart from any latest earthquakes that hint at a change of the sensor."""
    last_agreeing = _best_fit(bearings, stated).times[-1]
    before = [bearing for bearing in bearings if bearing.time <= last_agreeing]
    after = tuple(bearing for bearing in bearings if bearing.time > last_agreeing)
    settled = judge(before, stated)
    if len({bearing.time for bearing in after}) < 2 or not _repeats(settled):
        return [judge(bearings, stated)]
    words = "The latest earthquakes disagree with those before, so the sensor may have changed."
    return [settled, Orientation(stated, after, words=words)]


def _repeats(found: Orientation) -> bool:
    return found.fit is not None and len(found.fit.times) > 1


def _best_fit(bearings: Sequence[Bearing], stated: Stated) -> Fit:
    plain = azimuths.fit(bearings, stated)
    mirror = azimuths.fit(bearings, stated, mirrored=True)
    return mirror if mirror.support - plain.support >= _LEAD_FOR_MIRRORED else plain


def judge(bearings: Sequence[Bearing], stated: Stated) -> Orientation:
    """Return the verdict that one or more bearings give on a sensor that stayed as it was."""
    best = _best_fit(bearings, stated)
    found = Orientation(stated, tuple(bearings), best)
    if not azimuths.explains(best, bearings):
        return replace(found, fit=None, words="The waves disagree on the azimuth.")
    if stated.azimuth is None:
        return replace(found, words=f"{_measured(found, best)} The inventory states no azimuth.")
    mirror = azimuths.fit(bearings, stated, mirrored=True)
    if not best.mirrored and best.support - mirror.support < _LEAD_AGAINST_MIRRORED:
        rival = _wiring_fault(mirror, stated.azimuth, stated.spread)
        found = replace(found, rival=None if rival == Fault.MIRRORED else rival)
    fault = _fault(best, stated.azimuth, stated.spread)
    if doubt := _doubt(found, best, fault):
        return replace(found, words=f"{_measured(found, best)} {doubt}")
    found = replace(found, verdict=FAILED if fault else PASSED, fault=fault)
    return replace(found, words=f"{_measured(found, best)} {_conclusion(found)}".strip())


def _fault(fit: Fit, azimuth: float, spread: float) -> Fault | None:
    if fit.mirrored:
        return _wiring_fault(fit, azimuth, spread)
    deviation = abs(wrapped(fit.azimuth - azimuth))
    if deviation - fit.uncertainty <= TOLERANCE:
        return None
    # A sound sensor with a reversed vertical may be this far from 180°.
    return Fault.HALF_TURN if deviation + fit.uncertainty >= 180 - TOLERANCE else Fault.TURNED


def _wiring_fault(mirror: Fit, azimuth: float, spread: float) -> Fault:
    """Return the fault that would mirror a pair and leave its first horizontal where it is seen."""
    places = {Fault.SECOND_REVERSED: 0, Fault.FIRST_REVERSED: 180, Fault.SWAPPED: spread}
    misfits = {fault: abs(wrapped(mirror.azimuth - azimuth - at)) for fault, at in places.items()}
    nearest = min(misfits, key=lambda fault: misfits[fault])
    return nearest if misfits[nearest] <= TOLERANCE + mirror.uncertainty else Fault.MIRRORED


def _doubt(found: Orientation, fit: Fit, fault: Fault | None) -> str:
    """Return why there is no verdict, or an empty string if there is one."""
    if fault:
        wave = fit.agreeing[0]
        clear = wave.correlation >= MIN_CORRELATION
        from_behind = clear and abs(found.deviation or 0) > _BEYOND_BENDING
        if len(fit.agreeing) == 1 and wave.regional and not from_behind:
            return "One wave from nearby is too little to fail it."
        return ""
    if fit.uncertainty > MAX_UNCERTAINTY or abs(found.deviation or 0) > TOLERANCE:
        return f"It takes more earthquakes to tell whether that is within {TOLERANCE}°."
    if found.rival and found.rival.spoils[0]:
        return _rival_words(found.rival)
    return ""


def _measured(found: Orientation, fit: Fit) -> str:
    count = len(fit.times)
    source = "one earthquake" if count == 1 else f"{count} earthquakes"
    words = f"By {source}, the first horizontal points to {_degrees(fit.azimuth)}"
    words += f" ± {fit.uncertainty:.0f}°"
    if found.stated.azimuth is None:
        return f"{words}."
    return f"{words}, and is stated as {_degrees(found.stated.azimuth)}."


def _degrees(azimuth: float) -> str:
    return f"{round(azimuth) % 360}°"


def _conclusion(found: Orientation) -> str:
    sentences = []
    if found.fault == Fault.TURNED:
        deviation = found.deviation or 0
        sense = "clockwise" if deviation > 0 else "anticlockwise"
        sentences.append(f"The sensor is turned {abs(deviation):.0f}° {sense}.")
    elif found.fault:
        sentences.append(f"{_DESCRIPTIONS[found.fault].capitalize()}.")
    if found.fault == Fault.HALF_TURN:
        sentences.append("One station can't tell those apart.")
    if found.rival:
        sentences.append(_rival_words(found.rival))
    return " ".join(sentences)


def _rival_words(rival: Fault) -> str:
    return f"Only an earthquake from another direction can rule out that {_DESCRIPTIONS[rival]}."
