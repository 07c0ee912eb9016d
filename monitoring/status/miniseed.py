"""From a datalogger's miniSEED to status messages."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.intake import option_hints
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from arraycenter.intake.spool import Scratch, Spool
from monitoring.formats import lines, messages, miniseed, q330, rt130
from monitoring.formats.counts import Counted
from monitoring.formats.messages import Message
from monitoring.formats.miniseed import Record
from monitoring.status import decoded_messages, scales
from monitoring.status.code_rules import Rules
from monitoring.status.scales import Scales
from stations.codes import system_of
from stations.directory import Directory

TITLE = "miniSEED 2 and 3"
recognises = miniseed.recognises


class _Channel(NamedTuple):
    station: str
    location: str
    code: str
    is_text: bool


class _Reader:
    def __init__(self, station: str) -> None:
        self.station, self.directory, self.known = station, Directory(), scales.profiles()
        self.passed_over: set[str] = set()
        self.scales: dict[str, Scales | None] = {}

    def scales_of(self, code: str) -> Scales | None:
        if code not in self.scales:
            self.scales[code] = None
            with suppress(Refusal):
                self.scales[code] = Scales(self.directory.station(self.station or code), self.known)
        return self.scales[code]

    def wanted(self, station: str, location: str, channel: str, rate: float) -> bool:
        """Return whether a channel is state of health, and note it as passed over if it is not."""
        if channel[1:2] == "C" and rate > 1:
            return False  # A calibration's drive signal.
        station_scales = self.scales_of(station)
        # Slow channels that no code explains, such as a Centaur's EX1, are its auxiliary inputs.
        auxiliary = system_of(channel) == "OTHER" and rate <= 1 / 60
        if (
            auxiliary
            or system_of(channel) == "SOH"
            or (station_scales and station_scales.claims(location, channel))
        ):
            return True
        self.passed_over.add(channel)
        return False


def read(content: bytes, options: Options, *, warn: bool = True) -> Table:
    """Return a row for each channel, which holds its messages. Its place is its first record."""
    table = Table(place="record")
    reader = _Reader(options.station)
    channels = _records_by_channel(content, reader, table)
    texts = (record.text for records in channels.values() for record in records if record.text)
    lines.check_packed_lines(text.encode(errors="replace") for text in texts)
    if not channels and not table.problems:
        raise Refusal(
            "this miniSEED holds no state of health or log; `arraycenter scan` reads waveforms"
        )
    if options.station and len({channel.station for channel in channels}) > 1:
        raise Refusal(
            option_hints.compose(
                "this miniSEED holds several stations, so ", option_hints.STATION, " can't name it"
            )
        )
    unscaled, scratch = set(), Scratch()
    for channel, records in channels.items():
        station = options.station or channel.station
        station_scales = reader.scales_of(channel.station)
        found = _messages(station, records, station_scales, _suffix(channel, channels))
        # A year of one channel is half a million messages.
        channel_messages = found if isinstance(found, list) else _spooled(found, scratch)
        if any(m.counted and not m.counted.meaning.is_scaled for m in channel_messages):
            unscaled.add(channel.code)
        messages.add(
            table, records[0].number, channel_messages, station=station, channel=channel.code
        )
    if warn:
        table.warnings += _warnings(reader.passed_over, unscaled)
    return table


def _spooled(found: Iterable[Message], scratch: Scratch) -> Spool[Message]:
    spool = Spool(Message.size, found, scratch)
    spool.flush()
    return spool


def _records_by_channel(
    content: bytes, reader: _Reader, table: Table
) -> dict[_Channel, list[Record]]:
    """Return the records of state of health and logs, and note any damage in the table."""
    channels: dict[_Channel, list[Record]] = defaultdict(list)
    try:
        for record in miniseed.records(content, reader.wanted, Rules().map_code):
            channel = _Channel(record.station, record.location, record.channel, bool(record.text))
            channels[channel].append(record)
    except miniseed.Damage as error:
        table.refuse(error.record, "", str(error))
    return channels


def _suffix(channel: _Channel, channels: Container[_Channel]) -> str:
    """Return the location as the end of a metric's name, where that is needed.

    It is needed for a second sensor, and for a channel that the file also has without a location.
    """
    is_only_main = channel._replace(location="") not in channels
    if not channel.location or (channel.location in scales.MAIN_LOCATIONS and is_only_main):
        return ""
    return f"_{channel.location}"


def _messages(
    station: str, records: list[Record], station_scales: Scales | None, suffix: str
) -> Iterable[Message]:
    """Return the readings or the lines of the log that one channel's records hold."""
    if records[0].text:
        logged = ((n, _logged(station, time, text)) for n, time, text in miniseed.lines(records))
        return (message for _, message in messages.without_repeats(logged))
    if station_scales:
        return _readings(station, records, station_scales, suffix)
    # An empty message has the loader say that the station is unknown.
    return [Message(station, records[0].start, {})]


def _warnings(passed_over: set[str], unscaled: set[str]) -> Iterator[str]:
    if passed_over:
        names = ", ".join(sorted(passed_over)[:20])
        yield f"channels passed over, as they are not state of health: {names}"
    if names := ", ".join(sorted(unscaled)):
        yield (
            f"kept as counts, since neither the inventory nor the datalogger gives a scale: {names}"
        )


def _logged(station: str, time: datetime, text: str) -> Message:
    return (rt130.message if rt130.STAMP.match(text) else q330.message)(station, time, text)


def _readings(
    station: str, records: list[Record], station_scales: Scales, suffix: str
) -> Iterator[Message]:
    location, code = records[0].location, records[0].channel
    for minute in miniseed.each_minute(records):
        meaning = station_scales.for_channel(location, code, minute.time)
        counted = Counted(location, code, suffix, meaning, minute.value, minute.extremes)
        metric = counted.metric
        message = Message(
            station, minute.time, {metric: counted.scaled}, {metric: meaning.unit}, counted=counted
        )
        if extremes := counted.scaled_extremes:
            message.extremes[metric] = extremes
            message.bits[metric] = minute.bits
        yield message


def take(content: bytes, actor: Actor) -> list[str]:
    """Store what state of health and log there is among these records, and return their faults.

    Other channels, unknown stations and times in the future are passed over. A channel that has
    no scale is kept as counts, which is no fault of its file.
    """
    try:
        table = read(content, Options(), warn=False)
    except Refusal:
        return []
    decoded_messages.store_for_known_stations(
        (message for row in table.rows for message in row["messages"]), actor
    )
    return [str(problem) for problem in table.problems]
