"""Unpacking a status word into named flags."""

from collections import defaultdict

from monitoring import patterns
from monitoring.formats.messages import Message, Value
from monitoring.models import StatusBit


def unpack(messages: list[Message]) -> None:
    """Add the flags to each message that holds a word. The word itself is kept too."""
    by_metric: dict[str, list[StatusBit]] = defaultdict(list)
    for bit in sorted(StatusBit.objects.all(), key=lambda item: patterns.specificity(item.station)):
        by_metric[bit.metric].append(bit)
    for message in messages if by_metric else ():
        for metric in by_metric.keys() & message.readings.keys():
            # Over a minute of samples the mean is no word, so the greatest stands for them.
            word = _whole(
                message.extremes[metric][1]
                if metric in message.extremes
                else message.readings[metric]
            )
            names = {
                b.bit: b.flag
                for b in by_metric[metric]
                if patterns.matches(b.station, message.station)
            }
            for number, name in names.items() if word is not None else ():
                message.readings.setdefault(name, bool((word or 0) >> number & 1))


def _whole(value: Value) -> int | None:
    """A whole number, or text such as 0x1F or 0b101."""
    try:
        return (
            int(value, 0) if isinstance(value, str) else int(value) if value == int(value) else None
        )
    except ValueError:
        return None
