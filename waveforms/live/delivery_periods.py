"""When a link was delivering. Only such time counts against a station whose data is late.

A station that is catching up after an outage thus gets the whole latency limit to do so, and a
dead one is found out however often the link drops or the follower starts again.
"""

from datetime import UTC, datetime, timedelta

# The start and end of a time of delivery, in seconds since 1970.
Period = list[float]
MAX_PERIODS = 2000


def extend(periods: list[Period], recent: dict[datetime, datetime], limit_s: float) -> list[Period]:
    """Return the periods with the recent ones, less those that are too old to matter.

    `recent` gives the time of each connection's last packet, by the time of connecting.
    """
    ends = {period[0]: period[1] for period in periods}
    ends |= {start.timestamp(): end.timestamp() for start, end in recent.items()}
    kept: list[Period] = []
    total_s = 0.0
    for start in sorted(ends, reverse=True):
        kept.append([start, ends[start]])
        total_s += ends[start] - start
        if total_s >= limit_s:
            break
    if len(kept) > MAX_PERIODS:
        # The second oldest is added to the end of the oldest, which can only delay an alarm.
        start, end = kept.pop(-2)
        kept[-1][1] += end - start
    return kept[::-1]


def judged_until(periods: list[Period], limit_s: float) -> datetime | None:
    """Return the moment at which data must have been late to be late in delivering time too.

    On a steady link that is the time of its last packet. Outages set it back by their length.
    It is None until the link has delivered for `limit_s` in all.
    """
    needed_s = limit_s
    for start, end in reversed(periods):
        if end - start >= needed_s:
            return datetime.fromtimestamp(end - needed_s, UTC) + timedelta(seconds=limit_s)
        needed_s -= end - start
    return None
