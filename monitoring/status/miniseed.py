"""From a datalogger's miniSEED to status messages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.intake import option_hints
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import messages, miniseed, q330, rt130
from monitoring.formats.messages import Message
from monitoring.formats.miniseed import Record
from monitoring.status import decoded_messages, scales
from monitoring.status.code_rules import Rules
from monitoring.status.scales import Meaning, Scales
from stations.codes import system_of
from stations.directory import Directory

TITLE = "miniSEED 2 and 3"
recognises = miniseed.recognises
# The locations that dataloggers use for themselves and their first sensor.
_MAIN_LOCATIONS = ("", "00", "D0")


# Station, location, channel, and what its counts mean, if it has any that are known.
_Channel = tuple[str, str, str, Meaning | None]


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
    """Return a table with a row of messages for each channel, placed at its first record."""
    table, reader = Table(place="record"), _Reader(options.station)
    channels: dict[_Channel, list[Record]] = defaultdict(list)
    try:
        for record in miniseed.records(content, reader.wanted, Rules().map_code):
            station_scales = reader.scales_of(record.station)
            meaning = (
                station_scales.for_channel(record.location, record.channel, record.start)
                if station_scales and not record.text
                else None
            )
            channels[record.station, record.location, record.channel, meaning].append(record)
    except miniseed.Damage as error:
        table.refuse(error.record, "", str(error))
    if not channels and not table.problems:
        raise Refusal(
            "this miniSEED holds no state of health or log; `arraycenter scan` reads waveforms"
        )
    if options.station and len({key[0] for key in channels}) > 1:
        raise Refusal(
            option_hints.compose(
                "this miniSEED holds several stations, so ", option_hints.STATION, " can't name it"
            )
        )
    sharing = Counter((station, m.metric) for station, _, _, m in channels if m)
    for (station, location, _, meaning), records in channels.items():
        code = options.station or station
        if meaning:
            needs_location = location not in _MAIN_LOCATIONS or (
                location
                and (station, "", records[0].channel, meaning) in channels
                and sharing[station, meaning.metric] > 1
            )
            metric = f"{meaning.metric}_{location}" if needs_location else meaning.metric
            channel_messages = _readings(code, records, meaning._replace(metric=metric))
        elif records[0].text:
            channel_messages = [
                _logged(code, time, text) for _, time, text in miniseed.lines(records)
            ]
            messages.drop_repeats(channel_messages)
        else:
            # An empty message has the loader say that the station is unknown.
            channel_messages = [Message(code, records[0].start, {})]
        messages.add(
            table, records[0].number, channel_messages, station=code, channel=records[0].channel
        )
    if warn:
        table.warnings += _warnings(reader.passed_over, channels)
    return table


def _warnings(passed_over: set[str], channels: Iterable[_Channel]) -> Iterator[str]:
    if passed_over:
        names = ", ".join(sorted(passed_over)[:20])
        yield f"channels passed over, as they are not state of health: {names}"
    unscaled = sorted(
        (station, channel)
        for station, _, channel, meaning in channels
        if meaning and meaning.unit == scales.COUNTS
    )
    if names := ", ".join(dict.fromkeys(channel for _, channel in unscaled)):
        yield (
            f"kept as counts, since neither the inventory nor the datalogger gives a scale: {names}"
        )


def _logged(station: str, time: datetime, text: str) -> Message:
    return (rt130.message if rt130.STAMP.match(text) else q330.message)(station, time, text)


def _readings(station: str, records: list[Record], meaning: Meaning) -> list[Message]:
    def scaled(counts: float) -> float:
        return float(f"{counts * meaning.per_count:.12g}")

    result = []
    for minute in miniseed.minutes(records):
        message = Message(
            station,
            minute.time,
            {meaning.metric: scaled(minute.value)},
            {meaning.metric: meaning.unit},
        )
        if minute.extremes:
            low, high = sorted(map(scaled, minute.extremes[:2]))
            message.extremes[meaning.metric] = low, high, minute.extremes[2]
            message.bits[meaning.metric] = minute.bits
        result.append(message)
    return result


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
