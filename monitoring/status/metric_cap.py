"""The cap on a station's metrics, against a sender that puts a time or a counter in their names."""

from collections import Counter

from monitoring.alarms import unwatched
from monitoring.alarms.limits import Limits
from monitoring.formats.messages import Message

# A metric counts once for the station, and once for each channel that has it.
MAX_METRICS = 2000
TOO_MANY_METRICS = (
    f"the station has {MAX_METRICS:,} metrics already, so a new one is taken only if it has a "
    "limit: does the sender put a value in the name?"
)

# A station's id, a LOC.CHA or "", and a metric.
NewSeries = tuple[int, str, str]


def admit(
    wanted: list[NewSeries], counts: Counter[int], messages: list[tuple[int, Message]]
) -> list[NewSeries]:
    """Return the new series that there is room for, and drop the readings of the others.

    `counts` has the number of series that each station has already.
    """
    admitted: list[NewSeries] = []
    refused: list[NewSeries] = []
    for series in wanted:
        counts[series[0]] += 1
        (admitted if counts[series[0]] <= MAX_METRICS else refused).append(series)
    if not refused:
        return admitted
    # A station full of nonsense must still be able to raise its alarms.
    limits, codes = Limits(), {station: message.station for station, message in messages}
    for station, channel, metric in refused:
        if not channel and unwatched.is_limited(limits, codes[station], metric):
            admitted.append((station, channel, metric))
    unwanted = set(refused).difference(admitted)
    for station, message in messages:
        for metric in list(message.readings):
            if (station, message.channel, metric) in unwanted:
                message.drop(metric, TOO_MANY_METRICS)
    return admitted
