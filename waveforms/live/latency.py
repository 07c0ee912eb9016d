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
from waveforms import coverage, segment_store, spans
from waveforms.models import Gap, Server, Stream
from waveforms.spans import FOREVER, HOUR, SECOND

LATENCY = "data_latency"
GAPS = "data_gaps"
# The alarm of a station that falls behind its archive, which archive/alarms.py raises.
BEHIND = "data_behind"
NAMED = 4


class Live(NamedTuple):
    """`latency_s` is the age of the newest sample; `gaps` counts those of the last hour."""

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
        return "overdue" if self.late else "degraded" if self.gappy else "good"


def channels(streams: QuerySet[Stream], now: datetime | None = None) -> list[Live]:
    """The worst first."""
    at = spans.micros(now or times.now())
    streams = streams.filter(rate__gt=0).exclude(server=None).exclude(live_end=None)
    recent = Gap.objects.filter(
        stream__in=streams, end__gt=at - HOUR, end__lt=FOREVER, start__gt=-FOREVER
    )
    gaps = dict(recent.values_list("stream").annotate(Count("pk")))
    servers, found = Server.objects.in_bulk(), []
    irregular = Station.objects.exclude(reporting=Reporting.REGULAR).order_by()
    excused = set(irregular.values_list("code", flat=True))
    for pk, code, station, key, end, length in streams.values_list(
        "pk", "code", "station", "server", "live_end", "packet_length"
    ):
        if end is not None and (server := servers.get(key)):
            latency, count = max(at - end, 0), gaps.get(pk, 0)
            late, gappy = latency > server.latency_s * SECOND + length, count > server.gaps_per_hour
            pending = late and station in excused
            figures = (spans.moment(end), latency / SECOND, count, late and not pending, gappy)
            found.append(Live(pk, code, station, server.address, *figures, pending))
    return sorted(found, key=lambda live: (not live.late, not live.gappy, -live.latency_s))


def judge(server: Server, heard: datetime, settled: bool, late_by: datetime | None = None) -> None:
    """Raise and clear the alarms of a server's stations, as of its latest packet.

    A server that falls silent therefore makes no station late. Until the link has `settled`,
    stations may be catching up on what was missed, and no new alarm is raised. After that,
    a channel that was not yet late at `late_by` may still be catching up, and raises none either.
    """
    own = Stream.objects.filter(server=server)
    stations = {s.code: s for s in Station.objects.filter(code__in=own.values("station"))}
    # A station may come through several servers, each of which speaks for its own channels.
    lives = channels(own, heard) + [
        live
        for other in Server.objects.exclude(pk=server.pk).exclude(session__heard=None)
        for live in channels(
            other.delivered.filter(station__in=own.values("station")), other.session.heard
        )
    ]
    running = coverage.running_epochs(Station.objects.filter(code__in=own.values("station")), heard)
    expected = set(running.values_list("channel__code", flat=True))
    catching_up = _catching_up(own, lives, late_by) if late_by else set()
    by_station: dict[str, list[Live]] = defaultdict(list)
    for live in lives:
        if live.channel in expected:
            by_station[live.station].append(live)
    alarms = Alarm.objects.filter(closed=None, metric__in=[LATENCY, GAPS])
    raised = {
        row[:2]: row[2:]
        for row in alarms.values_list("station__code", "metric", "severity", "reason")
    }
    for code, station in stations.items():
        certain = _findings(
            [
                live._replace(late=False) if live.stream in catching_up else live
                for live in by_station[code]
            ]
        )
        for metric, finding in _findings(by_station[code]).items():
            if settled and (news := certain[metric]) and raised.get((code, metric)) != news:
                external_alarms.raise_alarm(station, metric, *news)
            elif not finding and (code, metric) in raised:
                external_alarms.clear_alarm(station, metric)
    if settled:
        # The server delivers and these channels don't, so they are measured up to now.
        for late in database.chunks({live.stream for live in lives if live.late} - catching_up):
            segment_store.mark_watched(own.filter(pk__in=late), spans.micros(heard))


def release(server: Server) -> None:
    """The server is no longer followed as it was, so nothing that it raised stands."""
    own = Stream.objects.filter(server=server)
    alarms = Alarm.objects.filter(
        closed=None, metric__in=[LATENCY, GAPS], station__code__in=own.values("station")
    )
    for alarm in alarms.select_related("station"):
        external_alarms.clear_alarm(alarm.station, alarm.metric)
    own.update(server=None)
    incidents.close(Incident.Kind.SEEDLINK_SERVER, server.address)


def excuse(station: Station) -> None:
    """The station isn't expected to deliver, so its data is not late. Nor has it recovered."""
    for metric in (LATENCY, BEHIND):
        external_alarms.withdraw_alarm(station, metric)


def _catching_up(own: QuerySet[Stream], lives: list[Live], late_by: datetime) -> set[int]:
    """Return the streams that are late now, but were not yet at `late_by`."""
    late = {live.stream for live in lives if live.late}
    if not late:
        return set()
    return late & {live.stream for live in channels(own, late_by) if not live.late}


def _findings(lives: list[Live]) -> dict[str, tuple[str, str] | None]:
    late, gappy = [live for live in lives if live.late], [live for live in lives if live.gappy]
    findings: dict[str, tuple[str, str] | None] = {LATENCY: None, GAPS: None}
    if late:
        severity = Severity.CRITICAL if len(late) == len(lives) else Severity.WARNING
        since = min(live.newest for live in late)
        where = names(live.channel for live in late)
        findings[LATENCY] = severity, f"No data since {since:%Y-%m-%d %H:%M} UTC on {where}"
    if gappy:
        where = names(live.channel for live in gappy)
        findings[GAPS] = Severity.WARNING, f"Repeated gaps in the last hour on {where}"
    return findings


def names(codes: Iterable[str]) -> str:
    """A few of one station's channels, in words."""
    own = sorted(code.split(".", 2)[2].lstrip(".") for code in codes)
    return ", ".join(own[:NAMED]) + (f" and {len(own) - NAMED} more" * (len(own) > NAMED))
