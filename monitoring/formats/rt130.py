"""RefTek 130 state of health: raw packets, and the same lines as LOG text.

A packet has 1,024 bytes. Its first 16 are its type, then in BCD the experiment and year, the unit's
id in hex, and in BCD the day of the year, time and byte count. SH text starts at byte 24.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import lines, messages, quantities
from monitoring.formats.messages import Message

TITLE = "RefTek 130 packets"
SIZE = 1024
_TYPES = (b"AD", b"CD", b"DS", b"DT", b"EH", b"ET", b"FD", b"OM", b"SC", b"SH")
STAMP = re.compile(r"(\d{3}):(\d\d):(\d\d):(\d\d) ", re.ASCII)
_NUMBER = r"(-?\d{1,9}(?:\.\d{1,3})?)"
# Each pattern, with the metric and unit of each of its numbers.
_READINGS = {
    rf"BATTERY VOLTAGE = +{_NUMBER}V, TEMPERATURE = +{_NUMBER}C": (
        ("supply_voltage", "V"),
        ("temperature", "°C"),
    ),
    rf"C, BACKUP = +{_NUMBER}V": (("backup_voltage", "V"),),
    rf"INTERNAL CLOCK PHASE ERROR OF {_NUMBER} USECONDS": (("clock_error", "µs"),),
    rf"DISK 1[*:] USED: +\d+ +AVAIL: +{_NUMBER} +TOTAL": (("disk_1_free", "kB"),),
    rf"DISK 2[*:] USED: +\d+ +AVAIL: +{_NUMBER} +TOTAL": (("disk_2_free", "kB"),),
}
_LOCK = re.compile(r"EXTERNAL CLOCK IS (UN)?LOCKED")
_JUMP = re.compile(r"DSP CLOCK DIFFERENCE: (-?\d{1,10}) SECS AND (-?\d{1,3}) MSECS")
_POSITION = re.compile(r"GPS: POSITION: ([NS][\d:.]{11} [EW][\d:.]{12}) ([-+]\d{5})M")


def recognises(content: bytes) -> bool:
    return (
        content[:2] in _TYPES
        and content[2:4].hex().isdecimal()
        and _sent(content) is not None
        and b"\0" in content[:SIZE]
    )


def read(content: bytes, options: Options) -> Table:
    """Return a row for each state-of-health packet. By default the unit's id names the station."""
    table = messages.LogTable(place="packet")
    lines.check_packed_lines(packet[24:] for _, packet in _packets(content) if packet[:2] == b"SH")
    decoded = messages.without_repeats(_decoded(content, options.station))
    for number, packet in _packets(content):
        if (sent := _sent_if_whole(packet)) is None:
            table.refuse(number, "", "this is damaged or cut short")
        elif packet[:2] == b"SH":
            own = [next(decoded)[1] for _ in _lines(packet)]
            messages.add(table, number, own, station=options.station or _unit(packet), time=sent)
    if not table.count:
        table.warnings.append("these RefTek packets hold no state of health")
    return table


def _packets(content: bytes) -> Iterator[tuple[int, bytes]]:
    for number, offset in enumerate(range(0, len(content), SIZE), 1):
        yield number, content[offset : offset + SIZE]


def _sent_if_whole(packet: bytes) -> datetime | None:
    return _sent(packet) if len(packet) == SIZE and packet[:2] in _TYPES else None


def _unit(packet: bytes) -> str:
    return packet[4:6].hex().upper()


def _decoded(content: bytes, station: str) -> Iterator[messages.Numbered]:
    """Yield a message for each line of the state-of-health packets that are whole."""
    for number, packet in _packets(content):
        if packet[:2] == b"SH" and (sent := _sent_if_whole(packet)):
            for line in _lines(packet):
                yield number, message(station or _unit(packet), sent, line)


def message(station: str, near: datetime, line: str) -> Message:
    """Return a line of log as a message with its readings. Its year is taken from `near`."""
    time = _time_of(line, near)
    result = Message(station, time or near, {}, log=(line,))
    if time is None:
        return result
    for pattern, metrics in _READINGS.items():
        if match := re.search(pattern, line, re.ASCII):
            for (metric, unit), number in zip(metrics, match.groups(), strict=True):
                result.readings[metric], result.units[metric] = float(number), unit
    if match := _LOCK.search(line):
        result.readings["gps_lock"] = not match[1]
    elif match := _JUMP.search(line):
        result.note_jump((int(match[1]) * 1000 + int(match[2])) / 1000)
    # Until it has a fix, the receiver gives zeros.
    elif (match := _POSITION.search(line)) and any(
        (place := quantities.position(match[1])).values()
    ):
        result.readings |= place | {"elevation": float(match[2])}
        result.units |= {"latitude": "°", "longitude": "°", "elevation": "m"}
    return result


def _lines(packet: bytes) -> Iterator[str]:
    for raw in lines.BREAK.split(packet[24:].rstrip(b"\0")):
        if text := lines.line(0, raw).text:
            yield text


def full_year(year: int) -> int:
    """Return a year with its century. Two digits stand for 1988 to 2087."""
    return year if year > 99 else year + (2000 if year < 88 else 1900)


def _sent(packet: bytes) -> datetime | None:
    """Return the time in a packet's header, to the second, or None if it can't be read."""
    digits = packet[3:4].hex() + packet[6:12].hex()
    if len(digits) != 14 or not digits.isdecimal():
        return None
    year = full_year(int(digits[:2]))
    return moment(year, int(digits[2:5]), int(digits[5:7]), int(digits[7:9]), int(digits[9:11]))


def _time_of(line: str, near: datetime) -> datetime | None:
    """Return the time with which a line begins, in the year that puts it closest to `near`."""
    if not (match := STAMP.match(line)):
        return None
    moments = (moment(near.year + step, *map(int, match.groups())) for step in (-1, 0, 1))
    return min(filter(None, moments), key=lambda time: abs(time - near), default=None)


def moment(year: int, day: int, hour: int, minute: int, second: int) -> datetime | None:
    """Return the UTC time of a year, day of the year and clock, or None if it is impossible."""
    if not (1900 < year < 9000 and 1 <= day <= 366 and hour < 24 and minute < 60 and second < 60):
        return None
    time = datetime(year, 1, 1, hour, minute, second, tzinfo=UTC) + timedelta(days=day - 1)
    return time if time.year == year else None
