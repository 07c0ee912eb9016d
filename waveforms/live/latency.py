"""Each live channel's latency and gaps, and the alarms on them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from django.db.models import Count, QuerySet

from arraycenter import database, times
from monitoring.alarms import external_alarms, incidents
from monitoring.models import Alarm, Incident, Severity
from stations.models import Reporting, Station
from waveforms import measured_time, segment_store, spans
from waveforms.models import Gap, Server, Stream
from waveforms.spans import FOREVER, HOUR, SECOND

LATENCY = "data_latency"
GAPS = "data_gaps"
# The alarm of a station that falls behind its archive, which archive/alarms.py raises.
BEHIND = "data_behind"
NAMED = 4


class LiveChannel(NamedTuple):
    """How a live channel is doing.

    `latency_s` is the age of its newest sample, and `gaps` counts the gaps of the last hour.
    """

    stream: int
    channel: str
    station: str
    server: str
    newest: datetime
    latency_s: float
    gaps: int
    late: bool
    gappy: bool
    # It would be late, but its station is not expected to report regularly.
    pending: bool = False

    @property
    def state(self) -> str:
        if self.pending:
            return "pending"
        if self.late:
            return "overdue"
        return "degraded" if self.gappy else "good"


def channels(streams: QuerySet[Stream], now: datetime | None = None) -> list[LiveChannel]:
    """Return the latency and gaps of those streams that come live, the worst first."""
    at = spans.micros(now or times.now())
    streams = streams.filter(rate__gt=0).exclude(server=None).exclude(live_end=None)
    recent = Gap.objects.filter(
        stream__in=streams, end__gt=at - HOUR, end__lt=FOREVER, start__gt=-FOREVER
    )
    gaps = dict(recent.values_list("stream").annotate(Count("pk")))
    servers, live_channels = Server.objects.in_bulk(), []
    irregular = Station.objects.exclude(reporting=Reporting.REGULAR).order_by()
    excused = set(irregular.values_list("code", flat=True))
    for pk, code, station, server_id, end, length in streams.values_list(
        "pk", "code", "station", "server", "live_end", "packet_length"
    ):
        if end is not None and (server := servers.get(server_id)):
            latency, count = max(at - end, 0), gaps.get(pk, 0)
            late, gappy = latency > server.latency_s * SECOND + length, count > server.gaps_per_hour
            pending = late and station in excused
            figures = (spans.moment(end), latency / SECOND, count, late and not pending, gappy)
            live_channels.append(LiveChannel(pk, code, station, server.address, *figures, pending))
    return sorted(live_channels, key=lambda live: (not live.late, not live.gappy, -live.latency_s))


def judge(server: Server, heard: datetime, settled: bool, late_by: datetime | None = None) -> None:
    """Raise and clear the alarms of a server's stations, as of its latest packet.

    A server that falls silent therefore makes no station late. Until the link has `settled`,
    stations may be catching up on what was missed, and no new alarm is raised. After that,
    a channel that was not yet late at `late_by` may still be catching up, and raises none either.
    """
    streams = Stream.objects.filter(server=server)
    stations = Station.objects.filter(code__in=streams.values("station"))
    lives = channels(streams, heard) + _through_other_servers(server, streams)
    catching_up = _catching_up(streams, lives, late_by) if late_by else set()
    by_station = _expected_by_station(lives, stations, heard)
    alarms = Alarm.objects.filter(closed=None, metric__in=[LATENCY, GAPS])
    raised: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
    for code, metric, severity, reason in alarms.values_list(
        "station__code", "metric", "severity", "reason"
    ):
        raised[code][metric] = (severity, reason)
    for station in stations:
        _judge_station(
            station, by_station[station.code], raised[station.code], catching_up, settled
        )
    if settled:
        # The server delivers and these channels don't, so they are measured up to now.
        for late in database.chunks({live.stream for live in lives if live.late} - catching_up):
            segment_store.mark_watched(streams.filter(pk__in=late), spans.micros(heard))


def _through_other_servers(server: Server, streams: QuerySet[Stream]) -> list[LiveChannel]:
    """Return the channels that other servers deliver for the stations of these streams.

    Each is judged as of the latest packet of its own server.
    """
    lives = []
    for other in Server.objects.exclude(pk=server.pk).exclude(session__heard=None):
        shared = other.delivered.filter(station__in=streams.values("station"))
        lives += channels(shared, other.session.heard)
    return lives


def _expected_by_station(
    lives: list[LiveChannel], stations: QuerySet[Station], time: datetime
) -> dict[str, list[LiveChannel]]:
    running = measured_time.running_epochs(stations, time)
    expected = set(running.values_list("channel__code", flat=True))
    by_station: dict[str, list[LiveChannel]] = defaultdict(list)
    for live in lives:
        if live.channel in expected:
            by_station[live.station].append(live)
    return by_station


def _judge_station(
    station: Station,
    lives: list[LiveChannel],
    raised: dict[str, tuple[str, str]],
    catching_up: set[int],
    settled: bool,
) -> None:
    """Raise or clear one station's alarms for latency and gaps.

    A channel that is catching up raises no alarm, but it keeps one open.
    """
    certain = _findings(
        [live._replace(late=False) if live.stream in catching_up else live for live in lives]
    )
    for metric, finding in _findings(lives).items():
        news = certain[metric]
        if settled and news and raised.get(metric) != news:
            external_alarms.raise_alarm(station, metric, *news)
        elif not finding and metric in raised:
            external_alarms.clear_alarm(station, metric)


def release(server: Server) -> None:
    """Close the alarms and the incident of a server that is no longer followed as it was."""
    streams = Stream.objects.filter(server=server)
    alarms = Alarm.objects.filter(
        closed=None, metric__in=[LATENCY, GAPS], station__code__in=streams.values("station")
    )
    for alarm in alarms.select_related("station"):
        external_alarms.clear_alarm(alarm.station, alarm.metric)
    streams.update(server=None)
    incidents.close(Incident.Kind.SEEDLINK_SERVER, server.address)


def withdraw_late_alarms(station: Station) -> None:
    """Withdraw the alarms for late data of a station that is no longer expected to deliver."""
    for metric in (LATENCY, BEHIND):
        external_alarms.withdraw_alarm(station, metric)


def _catching_up(
    streams: QuerySet[Stream], lives: list[LiveChannel], late_by: datetime
) -> set[int]:
    """Return the streams that are late now, but were not yet at `late_by`."""
    late = {live.stream for live in lives if live.late}
    if not late:
        return set()
    return late & {live.stream for live in channels(streams, late_by) if not live.late}


def _findings(lives: list[LiveChannel]) -> dict[str, tuple[str, str] | None]:
    late, gappy = [live for live in lives if live.late], [live for live in lives if live.gappy]
    findings: dict[str, tuple[str, str] | None] = {LATENCY: None, GAPS: None}
    if late:
        severity = Severity.CRITICAL if len(late) == len(lives) else Severity.WARNING
        since = min(live.newest for live in late)
        where = describe_channels(live.channel for live in late)
        findings[LATENCY] = severity, f"No data since {since:%Y-%m-%d %H:%M} UTC on {where}"
    if gappy:
        where = describe_channels(live.channel for live in gappy)
        findings[GAPS] = Severity.WARNING, f"Repeated gaps in the last hour on {where}"
    return findings


def describe_channels(codes: Iterable[str]) -> str:
    """Return a few of one station's channels in words, such as "00.BHZ, LHZ"."""
    short = sorted(code.split(".", 2)[2].lstrip(".") for code in codes)
    listed = ", ".join(short[:NAMED])
    if len(short) > NAMED:
        return f"{listed} and {len(short) - NAMED} more"
    return listed
