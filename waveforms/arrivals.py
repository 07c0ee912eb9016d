"""Whether each station's waveforms are coming in, by the live packets and the recent scans."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import QuerySet

from stations.models import Station
from waveforms import coverage, spans
from waveforms.live import watch
from waveforms.models import Stream
from waveforms.spans import DAY, FOREVER, HOUR, SECOND

# How long a scan speaks for a channel.
SCAN_LIFE = DAY
# An archive runs behind: by its writer's delay, and by a record that has yet to fill.
ARCHIVE_DELAY = HOUR
RECORD_SAMPLES = 4000


@dataclass
class Arrivals:
    """Of a station's running channels. Each list has the time of its channels' newest samples."""

    current: list[int] = field(default_factory=list)
    # A recent scan found that these have stopped.
    stopped: dict[str, int] = field(default_factory=dict)
    # Overdue live, which is for the alarms to judge, or not scanned lately.
    doubtful: list[int] = field(default_factory=list)

    @property
    def newest(self) -> datetime:
        return spans.moment(max([*self.current, *self.stopped.values(), *self.doubtful]))


def of(stations: QuerySet[Station], now: datetime) -> dict[str, Arrivals]:
    """By station, for those with waveforms. The number of queries is fixed."""
    if not Stream.objects.exists():
        return {}
    running = coverage.running_epochs(stations, now).order_by().values("channel__code")
    streams = Stream.objects.filter(rate__gt=0, code__in=running).order_by()
    prompt = {live.stream: not live.late for live in watch.channels(streams, now)}
    at = spans.micros(now)
    found: dict[str, Arrivals] = defaultdict(Arrivals)
    for pk, code, station, rate, last, watched, live_end in streams.values_list(
        "pk", "code", "station", "rate", "last", "watched", "live_end"
    ):
        if last is None:
            continue
        own, newest, scanned = found[station], min(last, at), watched or -FOREVER
        if prompt.get(pk):
            own.current.append(newest)
        elif (pk in prompt and last <= (live_end or last)) or at - scanned > SCAN_LIFE:
            own.doubtful.append(newest)
        elif scanned - last > ARCHIVE_DELAY + RECORD_SAMPLES * SECOND / rate:
            own.stopped[code] = newest
        else:
            own.current.append(newest)
    return dict(found)
