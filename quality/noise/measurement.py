"""Measuring one day of one channel from the archive."""

import hashlib
from collections import Counter
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from arraycenter.errors import Refusal
from arraycenter.miniseed.flags import FlaggedRecords
from quality.models import Basis, NoiseDay
from quality.noise import glitches, limits, peterson, spectra
from quality.noise.flag_counts import DayRecords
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

# A segment's start, end and sample rate, and the stamp of its file.
_SegmentRow = tuple[int, int, float, Any]


def measure(
    channel: Channel, day: date, disturbed: list[Range], known_stamp: str = ""
) -> NoiseDay | None:
    """Return a channel's measured day, unsaved and not yet judged.

    It is None where there is no file, or nothing has changed since `known_stamp`. A day whose
    files can't be read is refused.
    """
    start, end = spans.midnight(day), spans.midnight(day) + DAY
    rows = _segments(channel, start, end)
    if not rows:
        return None
    rate = _main_rate(rows, start, end)
    instrument = Instrument(channel)
    undisturbed = spans.subtract([(start, end)], disturbed)
    corrections = [(edge, instrument.at(edge, rate)) for edge in instrument.edges(start, end)]
    stamp = hashlib.sha256(repr((rows, undisturbed, corrections)).encode()).hexdigest()
    if stamp == known_stamp:
        return None
    damaged_files: list[str] = []
    flagged: list[FlaggedRecords] = []
    fetched = samples.fetch(
        channel.code, spans.moment(start), spans.moment(end), damaged_files, flagged
    )
    traces = [
        _finite(part)
        for trace in fetched
        if abs(trace.rate - rate) <= 1e-3 * rate
        for part in (trace.slice(*edges) for edges in undisturbed)
        if len(part.samples)
    ]
    if not fetched:
        raise Refusal("The files hold no samples that can be decoded. Scan them again.")
    result = NoiseDay(channel=channel, date=day, stamp=stamp, rate=rate)
    records = DayRecords(flagged, undisturbed)
    result.records, result.flags = len(records), records.counts()
    notes = [
        add_glitches(result, traces, records.overloaded_hours()),
        add_spectrum(result, traces, rate, corrections),
    ]
    if undisturbed != [(start, end)]:
        notes.append("Logged maintenance, testing and calibration are left out.")
    if damaged_files:
        notes.append("Damaged or incomplete records in the day's files are left out.")
    if result.hours < limits.FEWEST_HOURS:
        notes.append(f"A day needs {limits.FEWEST_HOURS} hours of data to pass.")
    result.note = " ".join(filter(None, notes))
    return result


def _segments(channel: Channel, start: int, end: int) -> list[_SegmentRow]:
    """Return the channel's segments that have samples between two times, in order."""
    segments = Segment.objects.filed(start, end).filter(
        stream__code=channel.code, rate__gte=spectra.LOWEST_RATE
    )
    rows = sorted(segments.values_list("start", "end", "rate", "file__stamp"))
    # A segment ends one interval after its last sample, which may be the day before's.
    return [row for row in rows if row[1] - 1.01 * SECOND / row[2] >= start]


def _main_rate(rows: list[_SegmentRow], start: int, end: int) -> float:
    """Return the sample rate that covers the most time, in Hz to five digits."""
    time_at: Counter[float] = Counter()
    for first, last, rate, _ in rows:
        time_at[rate] += min(last, end) - max(first, start)
    return float(f"{time_at.most_common(1)[0][0]:.5g}")


def unpack(day: NoiseDay) -> tuple[Array, Array] | None:
    """Return the periods, and a row of dB for each of the `PERCENTILES` of the day's hours."""
    if not day.spectrum or not day.rate:
        return None
    rows = np.frombuffer(day.spectrum, "<i2").reshape(len(PERCENTILES), -1) / 10
    return spectra.method(day.rate).periods, rows


def _finite(trace: Trace) -> Trace:
    if trace.samples.dtype.kind != "f":
        return trace
    return trace._replace(samples=np.nan_to_num(trace.samples).clip(-_LARGEST, _LARGEST))


def add_glitches(day: NoiseDay, traces: list[Trace], flagged_hours: set[int]) -> str:
    """Fill in the day's flat time, clipping and spikes, and return a remark on any ticks.

    The `flagged_hours` count as clipped, on the word of the datalogger.
    """
    if not traces:
        return ""
    totals = glitches.find(traces)
    day.hours, day.spikes = totals.seconds / 3600, totals.spikes
    day.flat_pct = 100 * totals.flat_s / totals.seconds
    clipped_hours = totals.clipped_hours | (flagged_hours & totals.hours)
    day.clipped_pct = 100 * len(clipped_hours) / len(totals.hours)
    day.spiky_pct = 100 * len(totals.spiky_hours) / len(totals.hours)
    if totals.ticks < limits.FEWEST_SPIKES:
        return ""
    return f"There were {totals.ticks:,} ticks smaller than the signal's RMS, which are no fault."


def add_spectrum(
    day: NoiseDay, traces: list[Trace], rate: float, corrections: list[tuple[int, Correction]]
) -> str:
    """Fill in the day's spectrum and levels, and return what a reader should know about them."""
    if not traces:
        return ""
    method = spectra.method(rate)
    hourly, joined = _hours(method, traces, day.hours)
    if not hourly:
        cause = "The data is too broken" if day.hours >= 1 else "There is too little data"
        return f"{cause} for a spectrum."
    correction, ground_motion = _corrected(method, hourly, corrections)
    percentiles = np.percentile(ground_motion, PERCENTILES, axis=0)
    day.basis = correction.basis
    day.spectrum = (10 * percentiles).round().clip(-32000, 32000).astype("<i2").tobytes()
    bands = _judged_bands(rate, long_periods=not joined and correction.system not in ("SP", "SM"))
    _add_levels(day, method.periods, percentiles, bands, correction)
    if joined:
        return f"{_JOINED} {correction.note}".strip()
    return correction.note


def _corrected(
    method: spectra.Method,
    hourly: list[tuple[int, Array]],
    corrections: list[tuple[int, Correction]],
) -> tuple[Correction, list[Array]]:
    """Return the correction of most hours, and the corrected spectra that share its basis.

    On a day when the inventory changes, only hours of one basis can be taken together.
    """
    decibels = cache(lambda correction: correction.decibels(method))
    in_force = [_correction_at(corrections, start) for start, _ in hourly]
    commonest = Counter(in_force).most_common(1)[0][0]
    corrected = []
    for correction, (_, spectrum) in zip(in_force, hourly, strict=True):
        if correction.basis == commonest.basis:
            corrected.append(spectrum - decibels(correction))
    return commonest, corrected


def _correction_at(corrections: list[tuple[int, Correction]], time: int) -> Correction:
    return next(correction for since, correction in reversed(corrections) if since <= time)


def _judged_bands(rate: float, *, long_periods: bool) -> list[str]:
    """Return the bands that lie well under the Nyquist frequency, with or without the long ones."""
    return [
        band
        for band, (shortest, _) in limits.BANDS.items()
        if shortest * rate > 2.9 and (shortest < 10 or long_periods)
    ]


def _add_levels(
    day: NoiseDay, periods: Array, percentiles: Array, bands: list[str], correction: Correction
) -> None:
    quiet, middle, loud = percentiles

    def level(row: Array, band: str) -> float:
        return spectra.mean_between(periods, row, *limits.BANDS[band])

    day.levels = {band: round(level(quiet, band), 1) for band in bands}
    day.spread_db = max((level(loud - quiet, band) for band in bands), default=None)
    if correction.broadband and limits.MICROSEISM in bands:
        day.over_low_model_db = level(middle - peterson.low(periods), limits.MICROSEISM)
    # An accelerometer's own noise is often above the model.
    if correction.basis != Basis.COUNTS and correction.system != "SM" and len(bands) > 1:
        excess = quiet - peterson.high(periods)
        day.over_high_model_db = min(level(excess, band) for band in bands)


def _hours(
    method: spectra.Method, traces: list[Trace], hours_of_data: float
) -> tuple[list[tuple[int, Array]], bool]:
    """Return each hour's start and spectrum, and whether the hours were joined across gaps.

    A few unbroken hours can't speak for a whole day.
    """
    whole = [hour for trace in traces for hour in method.hours(trace)]
    # They overlap by half.
    if len(whole) < min(hours_of_data, limits.FEWEST_HOURS):
        joined = list(method.joined_hours(traces))
        if len(joined) > 2 * len(whole):
            return joined, True
    return whole, False
