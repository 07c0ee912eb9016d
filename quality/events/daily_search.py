"""The daily search of each array's archive for arrivals."""

import hashlib
import logging
import math
from collections.abc import Sequence
from datetime import date, timedelta

from arraycenter import database
from arraycenter.errors import Refusal
from quality.events import array_checks, catalogue, detections, sites, sources
from quality.events.analysis import elements, triggers
from quality.events.analysis.bands import REACH
from quality.events.analysis.elements import Element
from quality.events.analysis.trace_alignment import MIN_ELEMENTS
from quality.models import Detection, Quake, SearchedDay
from waveforms import spans
from waveforms.spans import DAY, SECOND

log = logging.getLogger(__name__)

MAX_WATCHED = 24
MAX_ARRIVALS = 50
# In s/km. What reaches every element at once is a calibration or a glitch, and not a wave.
MIN_SLOWNESS = 0.005
# A trigger needs the time before its day, to know a later phase, and a little after.
_BEFORE_S, _AFTER_S = triggers.CODA_S + 700, 120


def search_day(group: str, day: str) -> None:
    try:
        search(group, date.fromisoformat(day))
    except Refusal as error:
        # The day stays unsearched, so the next round tries it again.
        log.warning("%s can't be searched for arrivals on %s: %s", group, day, error)


def search(group: str, day: date) -> None:
    """Check the array on that day's triggers, and on the catalogue's earthquakes."""
    channels = array_checks.arrays().get(group, [])
    searched_stamp = stamp(channels, day)
    start = spans.midnight(day) / SECOND
    for arrival in _arrivals(channels, start, start + DAY / SECOND):
        outcome = array_checks.on_archive(channels, arrival.time)
        if outcome and (outcome.slowness is None or outcome.slowness >= MIN_SLOWNESS):
            detections.store(outcome, Detection.FoundBy.TRIGGER)
    midnight = spans.moment(spans.midnight(day))
    origins = midnight - timedelta(seconds=sources.LONGEST_S), midnight + timedelta(days=1)
    for quake in Quake.objects.filter(time__range=origins):
        catalogue.check(quake, channels)
    SearchedDay.objects.update_or_create(group=group, date=day, defaults={"stamp": searched_stamp})


def _arrivals(channels: Sequence[str], start: float, end: float) -> list[triggers.Trigger]:
    """Return the strongest `MAX_ARRIVALS` arrivals between two times in seconds, in order."""
    present = array_checks.with_data(channels, start, end)
    site_by_code = sites.stored(present, spans.from_seconds(start))
    families = elements.families(Element(code, site) for code, site in site_by_code.items())
    members = next(
        (family for name, family in families.items() if name and len(family) >= MIN_ELEMENTS), []
    )
    channel_triggers, read_errors = [], []
    for code in evenly_spaced([member.code for member in members], MAX_WATCHED):
        try:
            segments = array_checks.fetch(code, start - _BEFORE_S, end + _AFTER_S)
        except Refusal as error:
            read_errors.append(error)
        else:
            channel_triggers.append(
                triggers.find_triggers(Element(code, site_by_code[code], segments))
            )
    if len(read_errors) > len(channel_triggers):
        raise read_errors[0]
    window = triggers.crossing_time([member.site for member in members])
    arrivals = [
        arrival
        for arrival in triggers.coincidences(channel_triggers, window)
        if start <= arrival.time < end
    ]
    return sorted(sorted(arrivals, key=lambda trigger: -trigger.strength)[:MAX_ARRIVALS])


def evenly_spaced(codes: Sequence[str], most: int = array_checks.MAX_CHANNELS) -> Sequence[str]:
    """Return up to `most` of the codes, evenly spaced."""
    step = max(math.ceil(len(codes) / most), 1)
    return codes[::step]


def stamp(channels: Sequence[str], day: date) -> str:
    """Return a checksum of the data and the inventory that a search of the day would use."""
    start, end = spans.midnight(day), spans.midnight(day) + DAY
    rows = sorted(
        # The next day's file is read again as it grows, which changes nothing of this day.
        (code, max(a, start), min(b, end + REACH * SECOND), (start <= (a + b) / 2 < end) * updated)
        for chunk in database.chunks(channels)
        for code, a, b, updated in array_checks.archived(
            chunk, start / SECOND, end / SECOND + REACH
        ).values_list("stream__code", "start", "end", "updated")
    )
    site_by_code = sites.stored(sorted({row[0] for row in rows}), spans.moment(start))
    return hashlib.sha256(repr((rows, site_by_code)).encode()).hexdigest()
