"""The state of each station, and the reasons for it in words."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlencode

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Subquery, When
from django.urls import reverse

from arraycenter import database, times
from dashboard.problems import owners
from monitoring.alarms.limits import Limits
from monitoring.heartbeats.watch import allowed_silence
from monitoring.interruptions.listing import ongoing
from monitoring.models import (
    Alarm,
    Cause,
    Contact,
    Defect,
    Interruption,
    Limit,
    Reading,
    Series,
    Severity,
)
from stations.epoch_dates import not_ended
from stations.models import Epoch, Station
from waveforms import freshness, measured_time, spans
from waveforms.freshness import StationFreshness
from waveforms.live import latency

# From the worst to the best, each with its look.
TONES = {
    "down": "critical",
    "silent": "critical",
    "critical": "critical",
    "degraded": "warning",
    "unknown": "unknown",
    "offline": "neutral",
    "infrequent": "neutral",
    "healthy": "good",
    "closed": "neutral",
}
STATES = tuple(TONES)
# How long a message speaks for a station that has no heartbeat.
STATUS_LIFE = timedelta(days=1)
# Not read here, and slow to load for thousands of stations.
_UNUSED = (
    *("start", "dated", "complete_until", "battery_days", "battery_since"),
    *("storage_days", "storage_gb", "storage_since"),
)

# A station's id, a state and the reason for it.
StationProblem = tuple[int, str, str]


@dataclass
class StationHealth:
    station: Station
    heard: datetime | None = None
    # One delivery of status, with no heartbeat to promise another.
    heard_once: bool = False
    defects: int = 0
    unacknowledged: int = 0
    state: str = "healthy"
    # The worst first.
    reasons: list[str] = field(default_factory=list)
    # A limit judges something that it has sent lately.
    limited: bool = False
    # Who has each of its open problems, and under which order.
    in_hand: list[owners.InHand] = field(default_factory=list)
    # The state and reason that each open alarm gives, by the alarm's id.
    alarms: dict[int, tuple[str, str]] = field(default_factory=dict)
    waveforms: StationFreshness | None = None

    @property
    def is_delivering(self) -> bool:
        """Whether its status or its waveforms are coming in."""
        has_waveforms = bool(self.waveforms and self.waveforms.current)
        return has_waveforms or (self.state != "silent" and _heard_lately(self, times.now()))

    @property
    def tone(self) -> str:
        waiting = self.state == self.station.reporting and self.station.visit_overdue
        return "warning" if waiting else TONES[self.state]

    @property
    def rank(self) -> tuple[int, int, int]:
        """A sort key: the worse state first, then more that is urgent, then more defects."""
        urgent = self.unacknowledged + (not self.station.regular and self.station.visit_overdue)
        return STATES.index(self.state), -urgent, -self.defects

    @property
    def summary(self) -> str:
        return ". ".join(reason.rstrip(".") for reason in self.reasons)


def assess(stations: QuerySet[Station]) -> list[StationHealth]:
    """Return the health of each station, the worst first, in a fixed number of queries."""
    now = times.now()
    healths = {
        station.pk: StationHealth(station) for station in stations.defer(*_UNUSED).order_by()
    }
    # A station that is added meanwhile must not turn up in the later queries.
    ids = stations.filter(pk__lte=max(healths, default=0)).order_by().values("pk")
    findings: dict[int, list[tuple[str, str]]] = {pk: [] for pk in healths}
    _add_contacts(healths)
    waveforms = freshness.by_station(Station.objects.filter(pk__in=ids), now)
    cut_off = {
        code for code, arrivals in waveforms.items() if arrivals.cut_off and not arrivals.stopped
    }
    for pk, state, reason in _alarms(ids, healths, cut_off, now) + _interruptions(ids, now):
        findings[pk].append((state, reason))
    for pk, count in _count_defective_channels(ids).items():
        healths[pk].defects = count
        noun = "channel" if count == 1 else "channels"
        findings[pk].append(("degraded", f"{count} defective {noun}"))
    for pk in _judged_by_limits(ids, now):
        healths[pk].limited = True
    closed = _closed(healths, ids, now)
    pending = measured_time.pending_from(Station.objects.filter(pk__in=ids))
    in_hand = owners.by_station()
    for pk, health in healths.items():
        code = health.station.code
        health.in_hand, health.waveforms = in_hand.get(code, []), waveforms.get(code)
        if pk in closed:
            health.state, health.reasons = "closed", ["No longer in operation"]
        elif health.station.regular:
            _judge_regular(health, findings[pk], waveforms.get(code), now)
            _heed_alarms(health)
        else:
            _judge_irregular(health, findings[pk], pending.get(code, -spans.FOREVER), now)
    return sorted(healths.values(), key=lambda h: (h.rank, h.station.code))


def _add_contacts(healths: dict[int, StationHealth]) -> None:
    columns = "station_id, CAST(heard AS text), arrived_before IS NULL"
    for pk, heard, once in database.select(Contact, columns, "station_id", healths):
        healths[pk].heard = database.moment(heard)
        healths[pk].heard_once = bool(once) and not healths[pk].station.heartbeat_s


def _count_defective_channels(ids: QuerySet[Station, Any]) -> Counter[int]:
    defects = Defect.objects.filter(closed=None, channel__station__in=ids).order_by()
    return Counter(pk for pk, _ in defects.values_list("channel__station", "channel").distinct())


def _closed(
    healths: dict[int, StationHealth], ids: QuerySet[Station, Any], now: datetime
) -> set[int]:
    """Return the stations that have ended, or whose channels all have."""
    epochs = Epoch.objects.order_by().values_list("channel__station", flat=True)
    ended = {pk for pk, h in healths.items() if h.station.end and h.station.end <= now}
    ended.update(epochs.filter(end__lte=now, channel__station__in=ids).distinct())
    if ended:
        running = not_ended(now).filter(channel__station__in=ids).order_by()
        ended.difference_update(running.values_list("channel__station", flat=True).distinct())
    return ended


def _alarms(
    ids: QuerySet[Station, Any], healths: dict[int, StationHealth], cut_off: set[str], now: datetime
) -> list[StationProblem]:
    """Return the problems that open alarms give, and count the unacknowledged in `healths`."""
    problems = []
    series = Series.objects.filter(
        station=OuterRef(OuterRef("station")),
        metric=OuterRef(OuterRef("metric")),
        channel=OuterRef(OuterRef("channel")),
    )
    readings = Reading.objects.filter(series=Subquery(series.values("pk"))).order_by("-time")
    alarms = Alarm.objects.filter(closed=None, station__in=ids).annotate(
        latest=Subquery(readings.values_list(Case(When(text="", then="number")))[:1]),
        common=F("incident__subject"),
    )
    for alarm in alarms:
        pk, reason, incident = alarm.station_id, alarm.reason, alarm.common
        healths[pk].unacknowledged += alarm.acknowledged is None
        if alarm.source == Alarm.Source.SILENCE:
            quiet = times.describe(now - min(healths[pk].heard or alarm.opened, alarm.opened))
            state, reason = "silent", f"Silent for {quiet}{f': {incident}' if incident else ''}"
        else:
            state = "critical" if alarm.severity == Severity.CRITICAL else "degraded"
            if None not in (alarm.value, alarm.latest) and alarm.latest != alarm.value:
                reason += f"; now {alarm.latest:g}"
            reason = reason[:1].upper() + reason[1:]
        healths[pk].alarms[alarm.pk] = state, reason
        # The waveforms give this reason themselves, unless the whole archive has since stopped.
        if alarm.metric != latency.BEHIND or healths[pk].station.code in cut_off:
            problems.append((pk, state, reason))
    return problems


def _heed_alarms(health: StationHealth) -> None:
    """Make the state no better than an open critical alarm says.

    The waveforms may have caught up before the next round of checks closes their alarm.
    """
    for state, reason in health.alarms.values():
        if state == "critical" and health.tone != "critical":
            health.state = state
            health.reasons.insert(0, reason)


def _heard_lately(health: StationHealth, now: datetime) -> bool:
    heartbeat = health.station.heartbeat_s
    life = allowed_silence(heartbeat) if heartbeat else STATUS_LIFE
    return health.heard is not None and now - health.heard <= life


def _judged_by_limits(ids: QuerySet[Station, Any], now: datetime) -> set[int]:
    """Return the stations without a heartbeat that have lately sent a reading with a limit."""
    lately = Reading.objects.filter(series=OuterRef("pk"), time__gte=now - STATUS_LIFE)
    series = Series.objects.filter(
        Exists(lately),
        Q(station__heartbeat_s=None) | Q(station__heartbeat_s=0),
        station__in=ids,
        metric__in=Limit.objects.values("metric"),
    )
    limits = Limits()
    return {
        pk
        for pk, code, metric, unit in series.values_list(
            "station", "station__code", "metric", "unit"
        )
        if any(
            limit.low is not None or limit.high is not None
            for limit in limits.for_metric(code, metric, unit)
        )
    }


def _interruptions(ids: QuerySet[Station, Any], now: datetime) -> list[StationProblem]:
    """Return the confirmed interruptions. The silence alarm speaks for a provisional one."""
    entries = Interruption.objects.filter(ongoing(), provisional=False, station__in=ids)
    return [
        (
            pk,
            "degraded" if channel or system else "down",
            f"{channel or system or 'Data'} interrupted for {times.describe(now - start)}: "
            + ("cause unknown" if cause == Cause.UNKNOWN else cause)
            + (f", ticket {ticket}" if ticket else ""),
        )
        for pk, channel, system, start, cause, ticket in entries.values_list(
            "station", "channel__code", "system", "start", "cause", "ticket"
        )
    ]


def _judge_regular(
    health: StationHealth,
    findings: list[tuple[str, str]],
    waveforms: StationFreshness | None,
    now: datetime,
) -> None:
    """Set the state and reasons of a station that reports regularly.

    Waveforms speak for a station that sends no status, unless its heartbeat promises some.
    """
    # Status shows a station to be well only if a heartbeat or a limit could have shown otherwise.
    status_is_checked = _heard_lately(health, now) and (
        bool(health.station.heartbeat_s) or health.limited
    )
    if not any(state == "silent" for state, _ in findings):
        if waveforms:
            findings += _waveforms(health, waveforms, status_is_checked, now)
        findings += _missing_status(health, bool(waveforms), now)
    if findings:
        findings.sort(key=lambda finding: STATES.index(finding[0]))
        health.state = findings[0][0]
        health.reasons = [reason for _, reason in findings]
    else:
        health.state, health.reasons = _without_findings(health, waveforms, status_is_checked, now)


def _missing_status(
    health: StationHealth, has_waveforms: bool, now: datetime
) -> list[tuple[str, str]]:
    """Return a finding if the station's status is needed, and has not come lately."""
    is_needed = health.station.heartbeat_s or not has_waveforms
    if not is_needed or _heard_lately(health, now):
        return []
    if health.heard:
        return [("unknown", f"No status for {times.describe(now - health.heard)}")]
    return [("unknown", "No status received")]


def _without_findings(
    health: StationHealth,
    waveforms: StationFreshness | None,
    status_is_checked: bool,
    now: datetime,
) -> tuple[str, list[str]]:
    """Return the state and reasons of a station at which nothing was found wrong."""
    if waveforms and not status_is_checked:
        reasons = [f"Newest waveform {times.describe(now - waveforms.newest)} ago"]
    else:
        heard = f"Heard {times.describe(now - (health.heard or now))} ago"
        if not status_is_checked:
            return "unknown", [f"{heard}, but not checked: set a heartbeat or a limit"]
        reasons = [heard]
    if waveforms and waveforms.never_seen:
        channels = latency.describe_channels(waveforms.never_seen)
        if len(waveforms.never_seen) > latency.NAMED:
            channels = f"{len(waveforms.never_seen):,} channels"
        reasons.append(f"Never seen: {channels}")
    return "healthy", reasons


def _judge_irregular(
    health: StationHealth, findings: list[tuple[str, str]], pending: int, now: datetime
) -> None:
    """Set the state of a station of which no news is expected: not healthy, and not silent."""
    station = health.station
    problems = [finding for finding in findings if finding[0] != "silent"]
    problems.sort(key=lambda finding: STATES.index(finding[0]))
    health.state = problems[0][0] if problems else station.reporting
    health.reasons = [reason for _, reason in problems]
    if problems:
        health.reasons.append(station.get_reporting_display())
    if station.visit_overdue:
        health.reasons.append(f"Visit overdue since {station.next_visit}")
    else:
        visit = station.next_visit
        health.reasons.append(f"Next visit {visit}" if visit else "No visit is planned")
    since = f" since {spans.moment(pending):%Y-%m-%d}" if pending > -spans.FOREVER else ""
    heard = f"; heard {times.describe(now - health.heard)} ago" if health.heard else ""
    health.reasons.append(f"Data pending{since}{heard}")


def _waveforms(
    health: StationHealth, waveforms: StationFreshness, status_is_checked: bool, now: datetime
) -> list[tuple[str, str]]:
    """Return the states and reasons that the station's waveforms give it."""
    if waveforms.stopped:
        age = now - spans.moment(max(waveforms.stopped.values()))
        reason = f"No waveforms for {times.describe(age)}"
        if waveforms.current or waveforms.doubtful:
            return [("degraded", f"{reason} on {latency.describe_channels(waveforms.stopped)}")]
        if _heard_lately(health, now):
            return [("critical" if waveforms.behind else "degraded", reason)]
        # Outside an archive no delay is known, and less than a day may be a nightly copy.
        return [("silent" if waveforms.behind or age > STATUS_LIFE else "degraded", reason)]
    # Status can't make up for waveforms that are known not to be coming.
    if (waveforms.current or status_is_checked) and not waveforms.cut_off:
        return []
    if waveforms.doubt:
        return [("unknown", waveforms.doubt)]
    return [("unknown", f"No waveforms seen for {times.describe(now - waveforms.newest)}")]


@dataclass(frozen=True)
class StationGroup:
    """The stations of one group or, where they have none, of one network."""

    name: str
    query: dict[str, str]
    counts: dict[str, int]

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    @property
    def state(self) -> str:
        return next(iter(self.counts))

    @property
    def tone(self) -> str:
        return TONES[self.state]

    @property
    def address(self) -> str:
        return f"{reverse('states')}?{urlencode(self.query)}"


def clusters(healths: list[StationHealth]) -> list[StationGroup]:
    """Return the stations counted by group. Given the worst first, they come in that order."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for health in healths:
        station = health.station
        key = ("group", station.group) if station.group else ("network", station.network)
        counts[key][health.state] += 1
    return [
        StationGroup(name, {by: name}, dict(state_counts))
        for (by, name), state_counts in counts.items()
    ]
