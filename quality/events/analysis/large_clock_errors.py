"""Recordings whose clocks are so far out that the arrival is beyond a check's reach.

An hour's error, say, shows only in files: one channel is as long as the others, at another time.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median_low

from quality.events.analysis import channel_checks, short_windows
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Source
from quality.events.analysis.results import EventResult

# A check finds a smaller error by itself, in any band.
_LEAST_S = 100


def displacements(
    extents: Mapping[str, tuple[float, float]], outcome: EventResult
) -> dict[str, float]:
    """Return, for channels that matched nothing, how many seconds later than the rest each lies."""
    matched = {reading.channel for reading in outcome.readings if reading.correlation is not None}
    if not matched:
        return {}
    usual = median_low(extents[code][0] for code in matched)
    length = median_low(extents[code][1] - extents[code][0] for code in matched)
    return {
        code: start - usual
        for code, (start, end) in extents.items()
        if code not in matched
        and abs(start - usual) > _LEAST_S
        and math.isclose(end - start, length, rel_tol=0.1)
    }


def moved(element: Element, seconds: float) -> Element:
    """Return the element with its data moved later by so many seconds."""
    segments = [replace(segment, start=segment.start + seconds) for segment in element.segments]
    return replace(element, segments=segments)


def check(
    elements: Sequence[Element],
    strays: Mapping[str, tuple[Element, float]],
    time: float,
    source: Source | None = None,
) -> EventResult | None:
    """Check again with each stray moved back by its displacement, and fail the strays' timing.

    `strays` maps a code to its element and its displacement in seconds. Strays that still don't
    match are left where they were. Return None if none matches.
    """
    if not strays:
        return None
    moved_back = {code: moved(element, -late) for code, (element, late) in strays.items()}
    outcome = channel_checks.check(
        [moved_back.get(element.code, element) for element in elements], time, source
    )
    matching = [
        reading
        for reading in outcome.readings
        if reading.channel in strays
        and (reading.correlation or 0) >= short_windows.SURE_CORRELATION
    ]
    if len(matching) < len(strays):
        return check(elements, {r.channel: strays[r.channel] for r in matching}, time, source)
    for reading in matching:
        reading.time_residual_s = (reading.time_residual_s or 0) + strays[reading.channel][1]
        reading.timing_ok = False
        reading.timing_limit_s = reading.timing_limit_s or _LEAST_S
        reading.measurements.pop("timing", None)
        reading.notes = ["Its whole recording is at another time, and was moved to be compared."]
    return outcome
