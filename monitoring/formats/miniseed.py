"""State of health and log text in miniSEED 2 and 3."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import compress, pairwise
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.miniseed import signature
from arraycenter.wording import printable
from monitoring.formats.lines import MAX_LINE

if TYPE_CHECKING:
    from arraycenter.miniseed.records import FileDamage, SingleRecord

recognises = signature.recognises

MAX_SAMPLES = 20_000_000
_MINUTE_NS = 60 * 10**9
_STRETCH_SAMPLES = 100_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STAMP = re.compile(r"\[?(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?)")


@dataclass(frozen=True)
class Record:
    """A decoded record, which holds either `counts` or `text`. `number` counts from 1."""

    number: int
    station: str
    location: str
    channel: str
    start_ns: int
    period_ns: int
    counts: Any = None
    text: str = ""

    @property
    def start(self) -> datetime:
        return _time(self.start_ns)


@dataclass(frozen=True)
class Minute:
    """A sample as it is, or the mean of a minute of them with their low, high and number."""

    time: datetime
    value: float
    extremes: tuple[float, float, int] | None = None
    bits: int = 0


class Damage(Refusal):
    def __init__(self, record: int, cause: str) -> None:
        super().__init__(cause)
        self.record = record


def records(
    content: bytes,
    wanted: Callable[[str, str, str, float], bool],
    rename: Callable[[str], str] = str,
) -> Iterator[Record]:
    """Yield the text records, and those that `wanted(station, location, channel, rate)` asks for.

    `rename` gives the NET.STA.LOC.CHA that a recorded one stands for. If any record is damaged,
    all the others are yielded, and then `Damage` is raised for the first.
    """
    from arraycenter.miniseed.records import FileDamage, each_record

    damage = FileDamage()
    faults: list[Damage] = []
    last_before_damage = total = 0
    for record in each_record(io.BytesIO(content), damage):
        if damage.first is None or record.position < damage.first:
            last_before_damage = record.number
        try:
            decoded = _decode_if_wanted(record, wanted, rename)
        except Refusal as error:
            faults.append(Damage(record.number, str(error)))
            continue
        if decoded is None:
            continue
        total += record.sample_count
        if total > MAX_SAMPLES:
            raise Damage(
                record.number, f"the file holds more than {MAX_SAMPLES:,} samples: split it"
            )
        yield decoded
    _raise_first(faults, damage, last_before_damage + 1)


def _split_code(code: str) -> tuple[str, str, str]:
    """Return NET.STA, or STA if there is no network, then the location and the channel."""
    station, location, channel = code.rsplit(".", 2)
    return station.removeprefix("."), location, channel


def _decode_if_wanted(
    record: "SingleRecord",
    wanted: Callable[[str, str, str, float], bool],
    rename: Callable[[str], str],
) -> Record | None:
    """Return a record's text or samples, or None if it has none that are wanted."""
    from arraycenter.miniseed.samples import Payload

    code, _, rate = record.kind
    if not code:
        raise Refusal("its codes or sample rate can't be read")
    if record.sample_count <= 0:
        return None
    codes = _split_code(rename(code))
    payload = Payload(record.content)
    head = (record.number, *codes, payload.start_ns)
    if payload.is_text:
        return Record(*head, 0, text=payload.text())
    if not rate or not wanted(*codes, rate):
        return None
    # The times of its samples must fit into 64 bits of nanoseconds.
    length_ns = payload.period_ns * record.sample_count
    too_long = record.sample_count > MAX_SAMPLES or not 0 < length_ns < 10**18
    if too_long or abs(payload.start_ns) > 8 * 10**18:
        raise Refusal("its time or sample rate is impossible")
    return Record(*head, payload.period_ns, _compact(payload.counts()))


def _compact(counts: Any) -> Any:
    """Return samples in half the memory, unless that would change any of them."""
    import numpy as np

    with np.errstate(all="ignore"):
        for kind in (np.int32, np.float32):
            if np.array_equal(smaller := counts.astype(kind), counts, equal_nan=True):
                return smaller
    return counts


def _raise_first(faults: list[Damage], damage: "FileDamage", damaged_number: int) -> None:
    """Raise the first of a file's faults, if it has any, and say how many more there are."""
    if clauses := damage.describe():
        faults = [*faults, Damage(damaged_number, f"this is damaged: {'; '.join(clauses)}")]
    if len(faults) == 1:
        raise faults[0]
    if faults:
        first = min(faults, key=lambda fault: fault.record)
        raise Damage(first.record, f"{first}; later faults in the file: {len(faults) - 1:,}")


def minutes(channel: Sequence[Record]) -> list[Minute]:
    """Return one channel's samples, reduced to one a minute if they come faster than that."""
    return list(each_minute(channel))


def each_minute(channel: Sequence[Record]) -> Iterator[Minute]:
    """Yield what `minutes` returns, working on a stretch of time at once to save memory."""
    import numpy as np

    is_slow = min(record.period_ns for record in channel) >= _MINUTE_NS * 0.999
    starts = np.array([record.start_ns for record in channel])
    ends = np.array([r.start_ns + r.period_ns * len(r.counts) for r in channel])
    for begin, end in pairwise(_stretch_edges(channel)):
        near = list(compress(channel, ((starts < end) & (ends >= begin)).tolist()))
        moments = np.concatenate(
            [r.start_ns + r.period_ns * np.arange(len(r.counts)) for r in near]
        )
        moments, first = np.unique(moments, return_index=True)
        values = np.concatenate([record.counts for record in near])[first].astype(float)
        wanted = (np.abs(values) < 1e100) & (begin <= moments) & (moments < end)
        moments, values = moments[wanted], values[wanted]
        if is_slow or not len(values):
            yield from map(Minute, map(_time, moments.tolist()), values.tolist())
        else:
            yield from _reduced(moments, values)


def _stretch_edges(channel: Sequence[Record]) -> list[int]:
    """Return whole minutes, in nanoseconds, between which lie about `_STRETCH_SAMPLES` samples."""
    edges: list[int] = []
    samples = _STRETCH_SAMPLES
    for record in sorted(channel, key=attrgetter("start_ns")):
        minute = record.start_ns // _MINUTE_NS * _MINUTE_NS
        if samples >= _STRETCH_SAMPLES and edges[-1:] != [minute]:
            edges.append(minute)
            samples = 0
        samples += len(record.counts)
    return [*edges, 2**63 - 1]


def _reduced(moments: Any, values: Any) -> Iterator[Minute]:
    """Yield the mean and the extremes of each minute of these samples, which are in order."""
    import numpy as np

    starts, index, counts = np.unique(moments // _MINUTE_NS, return_index=True, return_counts=True)
    bit_masks = np.bitwise_or.reduceat(np.clip(values, -(2**53), 2**53).astype(np.int64), index)
    sums, lows, highs = (f.reduceat(values, index) for f in (np.add, np.minimum, np.maximum))
    for start, total, low, high, n, bits in zip(
        starts, sums, lows, highs, counts, bit_masks, strict=True
    ):
        extremes = float(low), float(high), int(n)
        yield Minute(_time(int(start) * _MINUTE_NS), float(total / n), extremes, int(bits))


def lines(channel: Sequence[Record]) -> Iterator[tuple[int, datetime, str]]:
    """Yield each line with its record's number, and its own time or else the record's.

    A line that runs on into the next record is joined, where the log ends its lines at all.
    """
    joined = any("\n" in record.text for record in channel)
    rest, began = "", channel[0]
    for record in channel:
        began = began if rest else record
        *whole, rest = re.split(r"\r\n|[\r\n]", rest + record.text)
        if not joined or record is channel[-1]:
            whole, rest = [*whole, rest], ""
        for line in whole:
            if text := printable(line[:MAX_LINE], " ").strip():
                yield began.number, stamp(text) or began.start, text
            began = record


def stamp(text: str) -> datetime | None:
    """Return the time with which a line begins, or None if it has none that can be read."""
    with suppress(Refusal):
        if match := _STAMP.match(text):
            return times.parse_time(match[1])
    return None


def _time(nanoseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(nanoseconds + 500) // 1000)
