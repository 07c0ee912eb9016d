"""Measuring one day of one channel from the archive."""

import hashlib
from collections import Counter
from datetime import date
from functools import cache

import numpy as np

from arraycenter.errors import Refusal
from quality.models import Basis, NoiseDay
from quality.noise import glitches, limits, peterson, spectra
from quality.noise.responses import Correction, Instrument
from quality.noise.spectra import Array
from stations.models import Channel
from waveforms import samples, spans
from waveforms.miniseed.decoding import Trace
from waveforms.models import Segment
from waveforms.spans import DAY, SECOND, Range

PERCENTILES = (10, 50, 90)
# Larger samples would overflow the spectra, and only damaged data has them.
_LARGEST = 1e12
_JOINED = (
    "Few hours are without a gap, so the spectrum is of the data put end to end. "
    "It is not judged beyond 8 s."
)


def measure(
    channel: Channel, day: date, disturbed: list[Range], known_stamp: str = ""
) -> NoiseDay | None:
    """Unsaved and not yet judged. None where there is no file, or nothing has changed.

    Refuses a day whose files can't be read.
    """
    start, end = spans.midnight(day), spans.midnight(day) + DAY
    segments = Segment.objects.filed(start, end).filter(
        stream__code=channel.code, rate__gte=spectra.LOWEST_RATE
    )
    rows = sorted(segments.values_list("start", "end", "rate", "file__stamp"))
    # A segment ends one interval after its last sample, which may be the day before's.
    rows = [row for row in rows if row[1] - 1.01 * SECOND / row[2] >= start]
    if not rows:
        return None
    time_at: Counter[float] = Counter()
    for first, last, rate, _ in rows:
        time_at[rate] += min(last, end) - max(first, start)
    rate = float(f"{time_at.most_common(1)[0][0]:.5g}")
    instrument, calm = Instrument(channel), spans.subtract([(start, end)], disturbed)
    corrections = [(edge, instrument.at(edge, rate)) for edge in instrument.edges(start, end)]
    stamp = hashlib.sha256(repr((rows, calm, corrections)).encode()).hexdigest()
    if stamp == known_stamp:
        return None
    damaged_files: list[str] = []
    whole = samples.fetch(channel.code, spans.moment(start), spans.moment(end), damaged_files)
    traces = [
        _finite(part)
        for trace in whole
        if abs(trace.rate - rate) <= 1e-3 * rate
        for part in (trace.slice(*edges) for edges in calm)
        if len(part.samples)
    ]
    if not whole:
        raise Refusal("The files hold no samples that can be decoded. Scan them again.")
    result = NoiseDay(channel=channel, date=day, stamp=stamp, rate=rate)
    _add_glitches(result, traces)
    notes = [_add_spectrum(result, traces, rate, corrections)]
    if calm != [(start, end)]:
        notes.append("Logged maintenance, testing and calibration are left out.")
    if damaged_files:
        notes.append("Damaged or incomplete records in the day's files are left out.")
    if result.hours < limits.FEWEST_HOURS:
        notes.append(f"A day needs {limits.FEWEST_HOURS} hours of data to pass.")
    result.note = " ".join(filter(None, notes))
    return result


def unpack(day: NoiseDay) -> tuple[Array, Array] | None:
    """The periods, and a row of decibels for each of the `PERCENTILES` of the day's hours."""
    if not day.spectrum or not day.rate:
        return None
    rows = np.frombuffer(day.spectrum, "<i2").reshape(len(PERCENTILES), -1) / 10
    return spectra.method(day.rate).periods, rows


def _finite(trace: Trace) -> Trace:
    if trace.samples.dtype.kind != "f":
        return trace
    return trace._replace(samples=np.nan_to_num(trace.samples).clip(-_LARGEST, _LARGEST))


def _add_glitches(day: NoiseDay, traces: list[Trace]) -> None:
    if traces:
        found = glitches.find(traces)
        day.hours, day.spikes = found.seconds / 3600, found.spikes
        day.flat_pct = 100 * found.flat_s / found.seconds
        day.clipped_pct = 100 * len(found.clipped_hours) / len(found.hours)
        day.spiky_pct = 100 * len(found.spiky_hours) / len(found.hours)


def _add_spectrum(
    day: NoiseDay, traces: list[Trace], rate: float, corrections: list[tuple[int, Correction]]
) -> str:
    """Returns what a reader should know about it."""
    method = spectra.method(rate)
    decibels = cache(lambda correction: correction.decibels(method))
    found, joined = _hours(method, traces, day.hours)
    hours = [
        (next(c for edge, c in reversed(corrections) if edge <= start), spectrum)
        for start, spectrum in found
    ]
    if not hours:
        lack = "The data is too broken" if day.hours >= 1 else "There is too little data"
        return f"{lack} for a spectrum." if traces else ""
    # On a day when the inventory changes, only hours of one kind can be taken together.
    chief = Counter(correction for correction, _ in hours).most_common(1)[0][0]
    ground = [spectrum - decibels(c) for c, spectrum in hours if c.basis == chief.basis]
    quiet, middle, loud = rows = np.percentile(ground, PERCENTILES, axis=0)
    day.basis = chief.basis
    day.spectrum = (10 * rows).round().clip(-32000, 32000).astype("<i2").tobytes()

    def level(row: Array, band: str) -> float:
        return spectra.mean_between(method.periods, row, *limits.BANDS[band])

    long_periods = not joined and chief.system not in ("SP", "SM")
    bands = [
        band
        for band, (shortest, _) in limits.BANDS.items()
        if shortest * rate > 2.9 and (shortest < 10 or long_periods)
    ]
    day.levels = {band: round(level(quiet, band), 1) for band in bands}
    day.spread_db = max(level(loud - quiet, band) for band in bands) if bands else None
    if chief.broadband and limits.MICROSEISM in bands:
        day.over_low_model_db = level(middle - peterson.low(method.periods), limits.MICROSEISM)
    # An accelerometer's own noise is often above the model.
    if chief.basis != Basis.COUNTS and chief.system != "SM" and len(bands) > 1:
        excess = quiet - peterson.high(method.periods)
        day.over_high_model_db = min(level(excess, band) for band in bands)
    return f"{_JOINED} {chief.note}".strip() if joined else chief.note


def _hours(
    method: spectra.Method, traces: list[Trace], held: float
) -> tuple[list[tuple[int, Array]], bool]:
    """The spectra, and whether they span gaps: a few unbroken hours can't speak for a whole day."""
    whole = [hour for trace in traces for hour in method.hours(trace)]
    # They overlap by half.
    if len(whole) < min(held, limits.FEWEST_HOURS):
        joined = list(method.joined_hours(traces))
        if len(joined) > 2 * len(whole):
            return joined, True
    return whole, False
