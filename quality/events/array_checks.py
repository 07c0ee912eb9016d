"""Checking an array at a time, on given files or on the archive."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from django.db.models import QuerySet

from arraycenter import database, times
from arraycenter.errors import FieldRefusal, Refusal
from calibrations.analysis import recordings
from calibrations.analysis.recordings import SampleSegment
from quality.events import sensor_responses, sites, sources
from quality.events.analysis import channel_checks, large_clock_errors, triggers
from quality.events.analysis.bands import REACH
from quality.events.analysis.elements import Element, families
from quality.events.analysis.results import EventResult
from quality.events.analysis.trace_alignment import MIN_ELEMENTS, SEARCH_S
from quality.models import Quake
from quality.seismic_channels import may_be_seismic
from waveforms import models as archive
from waveforms import samples, spans
from waveforms.spans import SECOND

MAX_CHANNELS = 1000
MAX_SAMPLES = 100_000_000
SEARCH_REACH = 3600
# Slower channels have no band that is checked.
_MIN_RATE = 0.25

File = tuple[str, bytes]


def on_files(
    files: Callable[[], Iterable[File]],
    time: datetime,
    inventory: Sequence[File] = (),
    catalogue: Sequence[Quake] | None = None,
) -> EventResult:
    """Check all the files' channels as one array. The files may be asked for twice.

    Without an `inventory` or a `catalogue`, the stored one is used.
    """
    warnings: list[str] = []
    middle = time.timestamp()
    pieces, extents = _read(files(), lambda code: middle, warnings)
    if not extents:
        raise Refusal(" ".join(["The files hold no samples.", *_warning_notes(warnings)]))
    if not _has_data_near(pieces, middle):
        cause = f"The files have no data at {times.iso(time)}. {_describe_extent(extents)}"
        raise FieldRefusal("time", " ".join([cause, *_warning_notes(warnings)]))
    if inventory:
        site_by_code = sites.from_files(inventory, pieces, time)
        responses = sensor_responses.from_files(inventory, pieces, middle, warnings)
    else:
        site_by_code = sites.stored(pieces, time)
        responses = sensor_responses.stored(pieces, middle, warnings)
    elements = [Element(c, site_by_code[c], pieces[c], responses.get(c)) for c in pieces]
    source = sources.of_arrival(elements, middle, catalogue)
    outcome = channel_checks.check(elements, middle, source)
    if displacements := large_clock_errors.displacements(extents, outcome):
        pieces, _ = _read(files(), lambda code: middle + displacements.get(code, math.inf), [])
        displaced = {
            element.code: (replace(element, segments=pieces[element.code]), late)
            for element in elements
            if (late := displacements.get(element.code))
        }
        outcome = large_clock_errors.check(elements, displaced, middle, source) or outcome
    outcome.notes += _warning_notes(warnings)
    return outcome


def _has_data_near(pieces: dict[str, list[SampleSegment]], time: float) -> bool:
    for segments in pieces.values():
        if any(segment.start < time + SEARCH_S and segment.end > time for segment in segments):
            return True
    return False


def _describe_extent(extents: dict[str, tuple[float, float]]) -> str:
    starts, ends = zip(*extents.values(), strict=True)
    first = times.iso(spans.from_seconds(round(min(starts))))
    last = times.iso(spans.from_seconds(round(max(ends))))
    return f"They run from {first} to {last}."


def _warning_notes(warnings: list[str]) -> list[str]:
    """Return a sentence for each of the first five damaged files, and one that counts the rest."""
    distinct = list(dict.fromkeys(warnings))
    notes = [f"Warning: {warning}." for warning in distinct[:5]]
    if len(distinct) > 5:
        notes.append(f"More files are damaged: {len(distinct) - 5:,}.")
    return notes


def arrival_near(files: Iterable[File], time: datetime) -> datetime:
    """Return the first arrival in the hour after a time, or else the last one before it."""
    middle = time.timestamp()
    warnings: list[str] = []
    pieces, _ = _read(files, lambda code: middle, warnings, SEARCH_REACH)
    arrays = families(Element(code, segments=segments) for code, segments in pieces.items())
    for name, members in arrays.items():
        watches = [triggers.find_triggers(member) for member in members if name]
        window = triggers.crossing_time([member.site for member in members])
        if arrivals := [trigger.time for trigger in triggers.coincidences(watches, window)]:
            onset = next(
                (arrival for arrival in arrivals if arrival >= middle - SEARCH_S), arrivals[-1]
            )
            return spans.from_seconds(onset)
    cause = f"No arrival stands out in the files within an hour of {times.iso(time)}."
    raise Refusal(" ".join([cause, *_warning_notes(warnings)]))


def _read(
    files: Iterable[File], middle: Callable[[str], float], warnings: list[str], reach: float = REACH
) -> tuple[dict[str, list[SampleSegment]], dict[str, tuple[float, float]]]:
    """Return, by channel, the data within `reach` seconds of its `middle`, and all data's extent.

    An extent is a start and an end in seconds. Warnings of damaged files are added to `warnings`.
    """
    pieces: dict[str, list[SampleSegment]] = {}
    extents: dict[str, tuple[float, float]] = {}
    for file in files:
        for recording in recordings.read([file], warnings):
            code, whole = recording.code[:35], recording.segments
            start, end = extents.get(code, (math.inf, -math.inf))
            extents[code] = min(start, whole[0].start), max(end, whole[-1].end)
            # Copies, so that only one whole file is in memory at a time.
            cut = recording.cut(middle(code) - reach, middle(code) + reach)
            pieces.setdefault(code, []).extend(
                replace(piece, samples=piece.samples.copy()) for piece in cut
            )
        _limit(pieces)
    return {code: recordings.join(segments) for code, segments in pieces.items()}, extents


def arrays() -> dict[str, list[str]]:
    """Return the channels that waveforms have named, by group or network, if there are enough."""
    codes = archive.Stream.objects.filter(rate__gte=_MIN_RATE).values_list("code", flat=True)
    by_group: dict[str, list[str]] = {}
    for code, group in sites.groups(filter(may_be_seismic, codes)).items():
        by_group.setdefault(group, []).append(code)
    return {
        group: members
        for group, members in sorted(by_group.items())
        if len(members) >= MIN_ELEMENTS
    }


def archived(channels: Sequence[str], start: float, end: float) -> QuerySet[archive.Segment]:
    """Return the segments of up to `MAX_CHANNELS` channels between two times in seconds."""
    return archive.Segment.objects.filed(start * SECOND, end * SECOND).filter(
        stream__code__in=channels
    )


def with_data(channels: Sequence[str], start: float, end: float) -> list[str]:
    """Return the sorted codes of those channels that have data between two times in seconds."""
    return sorted(
        {
            code
            for chunk in database.chunks(channels)
            for code in archived(chunk, start, end).values_list("stream__code", flat=True)
        }
    )


def fetch(
    channel: str, start: float, end: float, warnings: list[str] | None = None
) -> list[SampleSegment]:
    """Return a channel's archived samples. A sample that is not a number counts as a gap."""
    return [
        SampleSegment(trace.time(int(first)) / SECOND, trace.rate, trace.samples[first:last])
        for trace in samples.fetch(
            channel, spans.from_seconds(start), spans.from_seconds(end), warnings
        )
        for first, last in recordings.stretches(abs(trace.samples) < 1e30)
    ]


def on_archive(channels: Sequence[str], time: float) -> EventResult | None:
    """Check these channels' archived data at a time in seconds. Return None if too few have any."""
    if len(with_data(channels, time, time + SEARCH_S)) < MIN_ELEMENTS:
        return None
    pieces: dict[str, list[SampleSegment]] = {
        code: [] for code in with_data(channels, time - REACH, time + REACH)
    }
    read_errors = set()
    warnings: list[str] = []
    for code in pieces:
        _limit(pieces)
        try:
            pieces[code] = fetch(code, time - REACH, time + REACH, warnings)
        except Refusal as error:
            read_errors.add(str(error))
    if read_errors and not any(pieces.values()):
        raise Refusal(min(read_errors))
    site_by_code = sites.stored(pieces, spans.from_seconds(time))
    responses = sensor_responses.stored(pieces, time, warnings)
    elements = [Element(c, site_by_code[c], pieces[c], responses.get(c)) for c in pieces]
    outcome = channel_checks.check(elements, time, sources.of_arrival(elements, time))
    outcome.notes += sorted(read_errors)[:5] + _warning_notes(warnings)
    return outcome


def _limit(pieces: dict[str, list[SampleSegment]]) -> None:
    """Refuse more than `MAX_CHANNELS` channels or `MAX_SAMPLES` samples."""
    if len(pieces) > MAX_CHANNELS:
        raise Refusal(f"A check takes up to {MAX_CHANNELS:,} channels: divide them into groups.")
    if sum(len(piece.samples) for segments in pieces.values() for piece in segments) > MAX_SAMPLES:
        raise Refusal(
            f"A check takes up to {MAX_SAMPLES:,} samples from {REACH // 60} minutes either side "
            "of its time: divide the channels into groups."
        )
