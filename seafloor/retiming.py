"""Correcting a stream of miniSEED by the clocks of its stations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import BinaryIO, NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal
from seafloor import clocks, record_correction
from seafloor.clocks import Clock
from seafloor.record_correction import TICK
from waveforms.spans import SECOND, micros, moment

# The network code that stands for none.
NO_NETWORK = "XX"
_REACH = clocks.REACH // timedelta(microseconds=1)
# Two programs may round the same drift differently by this many ticks.
_SAME = 2


class UnrelatedError(Refusal):
    """The file is not the data of any deployment."""


class DeploymentClock(NamedTuple):
    """A deployment, as far as its data's times are concerned."""

    start: datetime
    end: datetime | None
    clock: Clock


class TimedRecord(NamedTuple):
    """A record with its NET.STA, and its start and length in microseconds.

    The start is as a reader takes it, with any pending correction.
    """

    content: bytes
    station: str
    start: int
    length: int


@dataclass
class CorrectionTally:
    records: int = 0
    corrected: int = 0
    least_s: float | None = None
    most_s: float | None = None
    # In order, each once.
    notes: dict[str, None] = field(default_factory=dict)

    def count(self, ticks: int) -> None:
        seconds = ticks * TICK / SECOND
        self.corrected += 1
        self.least_s = seconds if self.least_s is None else min(self.least_s, seconds)
        self.most_s = seconds if self.most_s is None else max(self.most_s, seconds)


class Retimer:
    """Copies miniSEED with corrected times.

    `stays` has each station's deployments. With `station`, its clock serves all the data, and
    `force` accepts an implausible clock.
    """

    def __init__(
        self,
        stays: Mapping[str, Sequence[DeploymentClock]],
        station: str = "",
        *,
        force: bool = False,
    ) -> None:
        self._deployments, self._station, self._force = stays, station, force
        self._owners: dict[str, str] = {}

    def copy(self, source: BinaryIO, target: BinaryIO) -> CorrectionTally:
        """Write the corrected records to `target`, and return their tally.

        After a refusal, what was written is of no use.
        """
        tally = CorrectionTally()
        stations = set()
        size = 0
        drift_in_headers = self._announces_drift(source)
        for record in _records(source):
            tally.records += 1
            size += len(record.content)
            stations.add(record.station)
            try:
                if self._station and len(stations) > 1:
                    raise Refusal("the file holds several stations, so one clock can't serve it")
                target.write(self._retimed(record, drift_in_headers, tally))
            except Refusal as error:
                if isinstance(error, UnrelatedError) and not tally.corrected:
                    raise
                place = f"record {tally.records:,}: " if tally.records > 1 else ""
                raise Refusal(f"{place}{error}") from None
        if filler := source.seek(0, 2) - size:
            tally.notes[f"{filler:,} bytes of blank records or SEED headers are left out"] = None
        return tally

    def _retimed(
        self, record: TimedRecord, drift_in_headers: bool, tally: CorrectionTally
    ) -> bytes:
        if record_correction.is_corrected(record.content):
            tally.notes["records that were corrected before are left as they are"] = None
            return record.content
        pending = record_correction.pending_ticks(record.content)
        if pending and drift_in_headers:
            tally.notes["the correction waiting in the headers is the drift: applied once"] = None
        elif pending:
            tally.notes["a correction waiting in the headers is applied with the drift"] = None
        start = record.start - pending * TICK if drift_in_headers else record.start
        clock = self._clock(record.station, start)
        shift, leap = clock.correction(start, record.length)
        ticks = round(shift / TICK) + (0 if drift_in_headers else pending)
        tally.count(ticks)
        tally.notes.update(dict.fromkeys([*clock.doubts, *clock.notes]))
        if clock.outside_syncs_by(start):
            tally.notes["the drift is carried on to records just outside the syncs"] = None
        return record_correction.apply_correction(record.content, ticks, leap)

    def _announces_drift(self, source: BinaryIO) -> bool:
        """Return whether every header holds the drift as a correction that is not applied yet.

        Some facilities deliver raw data so, and adding the drift to that would correct it twice.
        """
        try:
            for record in _records(source):
                if not record_correction.is_corrected(record.content):
                    pending = record_correction.pending_ticks(record.content)
                    start = record.start - pending * TICK
                    shift, _ = self._clock(record.station, start).correction(start)
                    if abs(shift / TICK - pending) > _SAME:
                        return False
        except Refusal:
            return False
        return True

    def _clock(self, code: str, time: int) -> Clock:
        station = self._owner(code)
        deployment = min(
            reversed(self._deployments[station]), key=lambda deployment: _distance(deployment, time)
        )
        clock = deployment.clock
        if (
            clock.usable
            and clock.outside_syncs_by(time) <= _REACH
            and (self._force or not clock.doubts)
        ):
            return clock
        if clock.usable and clock.outside_syncs_by(time) > _REACH:
            first, last = (times.iso(clock.points[n].time) for n in (0, -1))
            when = times.iso(moment(time))
            raise Refusal(f"{when} is outside the syncs of {station}, {first} to {last}")
        reason = clock.assess(deployment.start, deployment.end, times.now()).reason
        advice = "mend the syncs, or force the correction" if clock.usable else "enter its syncs"
        raise Refusal(f"{station} from {deployment.start:%Y-%m-%d}: {reason}; {advice}")

    def _owner(self, code: str) -> str:
        """Return the station whose clock serves the records that have this NET.STA."""
        if code not in self._owners:
            self._owners[code] = self._matching_station(self._station or code)
        return self._owners[code]

    def _matching_station(self, code: str) -> str:
        if code in self._deployments:
            return code
        # Raw data often has no network code yet, and so may a deployment.
        network, _, name = code.partition(".")
        candidates = [
            other
            for other in self._deployments
            if other.partition(".")[2] == name
            and (network in ("", NO_NETWORK) or other == f"{NO_NETWORK}.{name}")
        ]
        if not candidates:
            raise UnrelatedError(
                f"{code} has no deployment: ingest it, or name the station whose data it is"
            )
        if len(candidates) > 1:
            raise UnrelatedError(f"{code} could be {' or '.join(candidates)}: name the station")
        return candidates[0]


def _distance(deployment: DeploymentClock, time: int) -> tuple[bool, int]:
    """Return a sort key: a deployment whose syncs hold the time first, then the nearest."""
    within_syncs = deployment.clock.usable and not deployment.clock.outside_syncs_by(time)
    outside = max(
        micros(deployment.start) - time, time - micros(deployment.end) if deployment.end else 0, 0
    )
    return not within_syncs, outside


def _records(source: BinaryIO) -> Iterator[TimedRecord]:
    """Yield a file's records. Any damage refuses the file, since its copy would lack a part."""
    from arraycenter.miniseed.records import FileDamage, each_record

    damage = FileDamage()
    has_records = False
    for record in each_record(source, damage):
        has_records = True
        if damage.skipped:
            break
        code, _, rate = record.kind
        if not code:
            raise Refusal("a record's codes or sample rate can't be read")
        length = round(record.sample_count / rate * SECOND) if rate else 0
        yield TimedRecord(record.content, code.rsplit(".", 2)[0], record.start, length)
    if not has_records:
        raise UnrelatedError("this is not miniSEED")
    if damage.skipped:
        raise Refusal(f"the file is damaged at byte {damage.first:,}")
    if damage.unfinished:
        raise Refusal("the file's last record is cut short")
