"""Unpacking a status word into named flags."""

from collections import defaultdict

from monitoring import station_patterns
from monitoring.formats.messages import Message, Value
from monitoring.models import StatusBit


def unpack(messages: list[Message]) -> None:
    """Add the flags to each message that holds a word. The word itself is kept too."""
    by_metric: dict[str, list[StatusBit]] = defaultdict(list)
    for bit in sorted(
        StatusBit.objects.all(), key=lambda item: station_patterns.specificity(item.station)
    ):
        by_metric[bit.metric].append(bit)
    for message in messages if by_metric else ():
        for metric in by_metric.keys() & message.readings.keys():
            word = message.bits.get(metric, _whole(message.readings[metric]))
            if word is None:
                continue
            names = {
                b.bit: b.flag
                for b in by_metric[metric]
                if station_patterns.matches(b.station, message.station)
            }
            for number, name in names.items():
                on = message.readings.setdefault(name, bool(word >> number & 1)) is True
                if metric in message.extremes:
                    message.extremes[name] = float(on), float(on), message.extremes[metric][2]


def _whole(value: Value) -> int | None:
    """Return the integer in a whole number or in text such as 0x1F or 0b101, or else None."""
    try:
        if isinstance(value, str):
            return int(value, 10 if value.isdigit() else 0)
        return int(value) if value == int(value) else None
    except ValueError:
        return None
