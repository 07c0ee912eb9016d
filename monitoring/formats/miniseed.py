"""State of health and log text in miniSEED 2 and 3."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.wording import printable
from monitoring.formats.lines import MAX_LINE

MAX_SAMPLES = 20_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STAMP = re.compile(r"\[?(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?)")


@dataclass(frozen=True)
class Record:
    """`number` counts from 1 in the file. It holds either `counts`, or `text`."""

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


def recognises(content: bytes) -> bool:
    return content.startswith(b"MS\x03") or bool(
        re.match(
            rb"[0-9 \0]{6}[DRQM][ \0][ -~]{12}[\0-\x0b]|[0-9 \0]{6}[DRQM][ \0][ -~]{12}.[\x07\x08]",
            content,
            re.DOTALL,
        )
    )


def records(
    content: bytes,
    wanted: Callable[[str, str, str, float], bool],
    rename: Callable[[str], str] = str,
) -> Iterator[Record]:
    """The text records, and those that `wanted(station, location, channel, rate)` asks for.

    `rename` gives the NET.STA.LOC.CHA that a recorded one stands for.
    Raises Damage at the first record that can't be read, after yielding those before it.
    """
    from pymseed import MS3Record, PymseedError, sourceid2nslc

    number, total = 1, 0
    try:
        for record in MS3Record.from_buffer(content):
            parts = [part.strip().upper() for part in sourceid2nslc(record.sourceid)]
            if not any("." in part for part in parts):
                parts = rename(".".join(parts).replace(".--.", "..")).split(".")
            network, station, location, channel = parts
            code = f"{network}.{station}" if network else station
            is_text = record.encoding == 0
            if record.samplecnt > 0 and (
                is_text
                or (record.samprate > 0 and wanted(code, location, channel, record.samprate))
            ):
                if (total := total + record.samplecnt) > MAX_SAMPLES:
                    raise Damage(
                        number, f"the file holds more than {MAX_SAMPLES:,} samples: split it"
                    )
                record.unpack_data()
                head = (number, code, location, channel, record.starttime)
                if is_text:
                    yield Record(*head, 0, text=bytes(record.datasamples).decode(errors="replace"))
                else:
                    period = record.samprate_period_ns
                    if (
                        not 0 < period * record.samplecnt < 10**18
                        or abs(record.starttime) > 8 * 10**18
                    ):
                        raise Damage(number, "its time or sample rate is impossible")
                    yield Record(*head, period, record.np_datasamples.astype(float))
            number += 1
    except Damage:
        raise
    except (PymseedError, ValueError) as error:
        raise Damage(
            number, "this is damaged or cut short, and nothing after it can be read"
        ) from error


def minutes(channel: Sequence[Record]) -> list[Minute]:
    """One channel's samples, reduced to a minute where they come faster."""
    import numpy as np

    moments = np.concatenate([r.start_ns + r.period_ns * np.arange(len(r.counts)) for r in channel])
    moments, first = np.unique(moments, return_index=True)
    values = np.concatenate([record.counts for record in channel])[first]
    finite = np.abs(values) < 1e100
    moments, values = moments[finite], values[finite]
    minute = 60 * 10**9
    if not len(values) or min(record.period_ns for record in channel) >= minute * 0.999:
        return [Minute(_time(int(t)), float(v)) for t, v in zip(moments, values, strict=True)]
    starts, index, counts = np.unique(moments // minute, return_index=True, return_counts=True)
    words = np.bitwise_or.reduceat(np.clip(values, -(2**53), 2**53).astype(np.int64), index)
    sums, lows, highs = (f.reduceat(values, index) for f in (np.add, np.minimum, np.maximum))
    return [
        Minute(
            _time(int(start) * minute),
            float(total / n),
            (float(low), float(high), int(n)),
            int(word),
        )
        for start, total, low, high, n, word in zip(
            starts, sums, lows, highs, counts, words, strict=True
        )
    ]


def lines(channel: Sequence[Record]) -> Iterator[tuple[int, datetime, str]]:
    """Each line with its record's number, and its own time if it begins with one.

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
    with suppress(Refusal):
        if match := _STAMP.match(text):
            return times.parse_time(match[1])
    return None


def _time(nanoseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(nanoseconds + 500) // 1000)
