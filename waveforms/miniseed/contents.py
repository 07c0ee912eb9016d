"""What a file holds: each channel's runs, its statistics, and what is wrong."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from arraycenter import times
from arraycenter.miniseed import signature
from arraycenter.miniseed.records import FileDamage, RecordBlock, RecordKind, blocks, count_records
from arraycenter.miniseed.strided import Headers
from monitoring.formats import gcf
from stations.codes import system_of
from waveforms import spans, stray_date_rules
from waveforms.archive.paths import stamp
from waveforms.gcf import runs as gcf_runs
from waveforms.miniseed import decoding
from waveforms.sample_statistics import Moments
from waveforms.spans import DAY, SECOND, Run

_EARLIEST = -70 * 365 * DAY
_LONGEST_RECORD = 400 * DAY
MAX_STATUS_BYTES = 64 * 2**20


@dataclass
class Contents:
    runs: dict[str, list[Run]] = field(default_factory=dict)
    # By channel and the day's start.
    moments: dict[tuple[str, int], Moments] = field(default_factory=dict)
    # The longest time that one record of each channel covers.
    record_lengths: dict[str, int] = field(default_factory=dict)
    # The state-of-health and log records, as they are, by station.
    status: dict[str, bytearray] = field(default_factory=dict)
    # What a GCF file holds. Its streams have yet to be given their channels.
    gcf: gcf_runs.GcfContents | None = None
    problems: list[str] = field(default_factory=list)
    stamp: str = ""
    error: OSError | None = None
    # By channel, the start of its first record that was set aside for lying in the future.
    future: dict[str, int] = field(default_factory=dict)

    @property
    def future_warnings(self) -> list[str]:
        return [
            f"records of {code} dated {spans.date_of(start)} are left out: "
            "the datalogger's clock, or this computer's, is wrong"
            for code, start in sorted(self.future.items())[:3]
        ]


def read_path(path: str, statistics: bool, health: frozenset[str] = frozenset()) -> Contents:
    """Return what a miniSEED or GCF file holds. A failure to read it is in the result."""
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            # Taken first, so that a file that grows meanwhile is read again next time.
            status = os.fstat(file.fileno())
            head = file.read(4 * gcf.SIZE)
            if not signature.recognises(head) and gcf.recognises(head):
                contents = Contents(gcf=gcf_runs.read_blocks(gcf.blocks(file), statistics))
            else:
                contents = read(file, statistics, health=health)
    except OSError as error:
        return Contents(problems=[f"it can't be read: {error.strerror}"], error=error)
    contents.stamp = stamp(status)
    return contents


def read(
    file: BinaryIO, statistics: bool = False, ahead: int = DAY, health: frozenset[str] = frozenset()
) -> Contents:
    """Return what a miniSEED file holds, and what is wrong with it.

    Records that begin more than `ahead` microseconds in the future are set aside. `health` names,
    as `STA.CHA`, channels that are state of health though their codes don't say so.
    """
    contents, damage = Contents(), FileDamage()
    latest = spans.micros(times.now()) + ahead
    set_aside: dict[str, int] = defaultdict(int)
    undecoded: list[int] = []
    has_records = False
    for block in blocks(file, damage):
        has_records = True
        for kind, headers in block.by_kind():
            if not kind.code:
                set_aside["with unreadable codes or sample rate"] += len(headers)
                continue
            headers, lengths = _plausible(contents, kind, headers, latest, set_aside)
            if len(headers):
                ends = headers["start"] + np.rint(lengths).astype(np.int64)
                _add_runs(contents, kind, headers, ends)
                _add_status(contents, block, kind, headers, health)
                if statistics and kind.rate:
                    _add_moments(contents, kind.code, block, headers, ends, undecoded)
    contents.runs = {code: _joined(runs) for code, runs in contents.runs.items()}
    contents.problems = (
        _problems(has_records, damage, set_aside, len(undecoded)) + contents.problems[:1]
    )
    return contents


def _plausible(
    contents: Contents, kind: RecordKind, headers: Headers, latest: int, counts: dict[str, int]
) -> tuple[Headers, NDArray[Any]]:
    """Return the records that have samples and a possible time, and their lengths in microseconds.

    Those with a wrong time are counted in `counts`, by the reason for setting them aside.
    """
    starts = headers["start"]
    lengths = headers["count"] * (SECOND / kind.rate if kind.rate else 0.0)
    future = starts > latest
    impossible = (starts < _EARLIEST) | (lengths > _LONGEST_RECORD)
    counts["dated in the future"] += int(future.sum())
    if future.any():
        contents.future.setdefault(kind.code, int(starts[future].min()))
    counts["with impossible times"] += int(impossible.sum())
    if not (usable := ~future & ~impossible & (headers["count"] > 0)).all():
        headers, lengths = headers[usable], lengths[usable]
    return headers, lengths


def _joined(runs: list[Run]) -> list[Run]:
    """Return a channel's runs of samples, then those of text, joined where they follow on."""
    text = stray_date_rules.join_text(run for run in runs if not run.rate)
    return spans.chain(run for run in runs if run.rate) + text


def _add_runs(contents: Contents, kind: RecordKind, headers: Headers, ends: NDArray[Any]) -> None:
    starts = headers["start"]
    runs = contents.runs.setdefault(kind.code, [])
    if kind.rate:
        breaks = np.flatnonzero(np.abs(starts[1:] - ends[:-1]) > SECOND / 2 / kind.rate)
        firsts, lasts = starts[np.append(0, breaks + 1)], ends[np.append(breaks, len(ends) - 1)]
        edges = zip(firsts.tolist(), lasts.tolist(), strict=True)
        runs += [Run(start, end, kind.rate, kind.quality) for start, end in edges]
    else:
        runs += stray_date_rules.join_text(
            Run(at, at + 1, 0.0, kind.quality) for at in starts.tolist()
        )
    longest = max(int((ends - starts).max()), contents.record_lengths.get(kind.code, 0))
    contents.record_lengths[kind.code] = longest


def _add_status(
    contents: Contents,
    block: RecordBlock,
    kind: RecordKind,
    headers: Headers,
    health: frozenset[str],
) -> None:
    station, _, channel = kind.code.rsplit(".", 2)
    if system_of(channel) == "SOH" or f"{station.partition('.')[2]}.{channel}" in health:
        if sum(map(len, contents.status.values())) < MAX_STATUS_BYTES:
            contents.status.setdefault(station, bytearray()).extend(block.cut(headers))
        else:
            limit = MAX_STATUS_BYTES >> 20
            contents.problems.append(f"only its first {limit} MB of state of health became status")


def _add_moments(
    contents: Contents,
    code: str,
    block: RecordBlock,
    headers: Headers,
    ends: NDArray[Any],
    undecoded: list[int],
) -> None:
    def moments_of(day: int) -> Moments:
        return contents.moments.setdefault((code, day), Moments())

    for trace in decoding.traces(block, headers, undecoded):
        for day, moments in trace.daily():
            moments_of(day).add(moments)
    timed = headers["timing"] >= 0
    timing, firsts, lasts = (
        values[timed] for values in (headers["timing"], headers["start"] // DAY, (ends - 1) // DAY)
    )
    for number in np.union1d(firsts, lasts).tolist():
        qualities = timing[(firsts <= number) & (number <= lasts)]
        moments_of(number * DAY).add(Moments(timed=len(qualities), timing=float(qualities.sum())))


def _problems(
    has_records: bool, damage: FileDamage, set_aside: dict[str, int], undecoded: int
) -> list[str]:
    if not has_records:
        return ["it holds no whole miniSEED record"] if damage.skipped else []
    problems = [
        f"{count_records(count)} {why} set aside" for why, count in set_aside.items() if count
    ]
    return problems + damage.describe(undecoded)
