"""RefTek 130 state of health: raw packets, and the same lines as LOG text.

A packet has 1,024 bytes. Its first 16 are its type, then in BCD the experiment and year, the unit's
id in hex, and in BCD the day of the year, time and byte count. SH text starts at byte 24.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from arraycenter.intake.options import Options
from arraycenter.intake.rows import Row, Table
from monitoring.formats.messages import Message, Value

SIZE = 1024
_TYPES = (b"AD", b"CD", b"DS", b"DT", b"EH", b"ET", b"FD", b"OM", b"SC", b"SH")
_STAMP = re.compile(r"(\d{3}):(\d\d):(\d\d):(\d\d) ")
_NUMBER = r"(-?\d{1,9}(?:\.\d{1,3})?)"
# Each pattern, with the metric and unit of each of its numbers.
_READINGS = {
    rf"BATTERY VOLTAGE = {_NUMBER}V, TEMPERATURE = +{_NUMBER}C, BACKUP = {_NUMBER}V": (
        ("supply_voltage", "V"),
        ("temperature", "°C"),
        ("backup_voltage", "V"),
    ),
    rf"INTERNAL CLOCK PHASE ERROR OF {_NUMBER} USECONDS": (("clock_error", "µs"),),
    rf"DISK 1[*:] USED: +\d+ +AVAIL: +{_NUMBER} +TOTAL": (("disk_1_free", "kB"),),
    rf"DISK 2[*:] USED: +\d+ +AVAIL: +{_NUMBER} +TOTAL": (("disk_2_free", "kB"),),
}


def recognises(content: bytes) -> bool:
    return (
        content[:2] in _TYPES
        and content[2:4].hex().isdecimal()
        and _sent(content) is not None
        and b"\0" in content[:SIZE]
    )


def read(content: bytes, options: Options) -> Table:
    """A row for each state-of-health packet. Without --station, the unit's id names the station."""
    table = Table(place="packet")
    for number, offset in enumerate(range(0, len(content), SIZE), 1):
        packet = content[offset : offset + SIZE]
        sent = _sent(packet)
        if len(packet) < SIZE or packet[:2] not in _TYPES or sent is None:
            table.refuse(number, "", "this is damaged or cut short")
        elif packet[:2] == b"SH":
            station = options.station or packet[4:6].hex().upper()
            found = [message(station, sent, line) for line in _lines(packet)]
            table.count_row()
            table.rows.append(Row(number, {"station": station, "time": sent, "messages": found}))
    if not table.count:
        table.warnings.append("these RefTek packets hold no state of health")
    return table


def message(station: str, near: datetime, line: str) -> Message:
    """A line of log, with any readings in it. RefTek's lines take their year from `near`."""
    readings: dict[str, Value] = {}
    units = {}
    time = _time_of(line, near)
    for pattern, metrics in _READINGS.items() if time else ():
        if match := re.search(pattern, line):
            for (metric, unit), number in zip(metrics, match.groups(), strict=True):
                readings[metric], units[metric] = float(number), unit
    return Message(station, time or near, readings, units, log=(line,))


def _lines(packet: bytes) -> Iterator[str]:
    for line in packet[24:].decode("ascii", errors="replace").splitlines():
        if text := "".join(c if c.isprintable() else " " for c in line).strip():
            yield text


def _sent(packet: bytes) -> datetime | None:
    digits = packet[3:4].hex() + packet[6:12].hex()
    if len(digits) != 14 or not digits.isdecimal():
        return None
    year = int(digits[:2]) + (2000 if int(digits[:2]) < 88 else 1900)
    return _moment(year, int(digits[2:5]), int(digits[5:7]), int(digits[7:9]), int(digits[9:11]))


def _time_of(line: str, near: datetime) -> datetime | None:
    if not (match := _STAMP.match(line)):
        return None
    moments = (_moment(near.year + step, *map(int, match.groups())) for step in (-1, 0, 1))
    return min(filter(None, moments), key=lambda time: abs(time - near), default=None)


def _moment(year: int, day: int, hour: int, minute: int, second: int) -> datetime | None:
    if not (1 <= day <= 366 and hour < 24 and minute < 60 and second < 60):
        return None
    time = datetime(year, 1, 1, hour, minute, second, tzinfo=UTC) + timedelta(days=day - 1)
    return time if time.year == year else None
