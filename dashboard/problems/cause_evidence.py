"""Gathering the evidence for the likely causes of many problems, in a fixed number of queries.

Nothing is kept, so a cause follows evidence that comes late.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from django.db.models import F, OuterRef, Q, Subquery

from arraycenter import times
from calibrations.models import Result
from dashboard.models import Problem, ProblemRecord
from dashboard.problems import cause_rules, field_work, reading_probes, sources
from dashboard.problems.cause_rules import Battery, Evidence, LikelyCause, Relay
from dashboard.problems.field_work import Work
from dashboard.problems.reading_probes import Probe
from dashboard.problems.records import CHANNEL_KINDS, OUTAGE, Kind, Record
from monitoring.alarms.limits import Limits
from monitoring.models import Cause, Defect, Interruption, MessageRun, Series
from quality.models import Finding
from remote.visits.supply_forecast import BATTERY, resource_of
from stations.models import Station
from waveforms import spans
from waveforms.models import Gap

# A battery is read at its last, and this many hours before the outage.
BATTERY_HOURS = (48, 36, 24, 18, 12, 6, 2, 0.5)
# Status that is this close to an outage's edge may be from before or after it.
STATUS_MARGIN = timedelta(minutes=5)
# A station that has sent nothing for this long, or for two heartbeats, does not still send.
STATUS_LIFE = timedelta(hours=1)
# A fault is laid at a visit's door only if a check passed within this time before it was found.
LONGEST_UNCHECKED = timedelta(days=8)
# Between checks that are further apart, only a swap or work on the sensor itself is blamed.
CLOSE_CHECKS = timedelta(days=2)


class _Case(NamedTuple):
    """A problem with its records, and its station if it has only one."""

    problem: Problem
    records: Sequence[Record]
    station: Station | None
    evidence: Evidence


def likely_causes(
    problems: Sequence[Problem], records: dict[int, list[Record]]
) -> dict[int, LikelyCause]:
    """Return the likely cause of each problem that has one, by its id."""
    now = times.now()
    codes = {code for problem in problems for code in problem.stations}
    rows = Station.objects.filter(code__in=codes).order_by()
    stations = {s.code: s for s in rows.only("code", "latitude", "longitude", "heartbeat_s")}
    cases = [
        _case(problem, records[problem.pk], stations, now)
        for problem in problems
        if problem.stations and problem.kind != Kind.CHORE
    ]
    outages = [case for case in cases if case.problem.topic == OUTAGE]
    series = defaultdict(list)
    for one in Series.objects.filter(station__in=_watched_ids(outages, stations), channel=""):
        series[one.station_id].append(one)
    _add_status(outages, stations, series)
    _add_relays([case for case in outages if case.problem.link], stations, now)
    dead = [c for c in outages if c.station and any(record.whole for record in c.records)]
    _add_batteries(dead, series)
    _add_earlier_outages(dead)
    alone = [case for case in cases if case.station]
    _add_last_good_checks(alone)
    _add_visits(alone)
    found = {}
    for case in cases:
        likely = cause_rules.likely_cause(case.evidence)
        # What a person has logged outweighs a guess.
        if likely and case.problem.cause in ("", likely.cause):
            found[case.problem.pk] = likely
    return found


def _case(
    problem: Problem, records: list[Record], stations: dict[str, Station], now: datetime
) -> _Case:
    evidence = Evidence(now, problem.onset, problem.recovery)
    kinds = {record.kind for record in records}
    if Kind.SILENCE in kinds:
        evidence.status_returned = _return_without_waveforms(records)
        evidence.waveforms_stopped = evidence.status_returned is not None
    else:
        evidence.waveforms_stopped = bool(kinds & {Kind.LATE_DATA, Kind.GAP})
    station = stations.get(problem.stations[0]) if len(problem.stations) == 1 else None
    if station and station.latitude is not None and station.longitude is not None:
        evidence.position = station.latitude, station.longitude
    return _Case(problem, records, station, evidence)


def _return_without_waveforms(records: list[Record]) -> datetime | None:
    """Return when the last silence ended, if all have and their stations still lack waveforms."""
    silences = [record for record in records if record.kind == Kind.SILENCE]
    ends = [record.end for record in silences if record.end]
    late = {r.station for r in records if r.kind == Kind.LATE_DATA and r.end is None}
    if len(ends) == len(silences) and all(record.station in late for record in silences):
        return max(ends)
    return None


def _add_relays(cases: list[_Case], stations: dict[str, Station], now: datetime) -> None:
    """Say of each link's outage when its stations went, and how many of the others worked on."""
    if not cases:
        return
    watched = sources.watched_behind({case.problem.link for case in cases}, now)
    behind = defaultdict(set)
    for link, code in watched.values_list("link", "code"):
        behind[link].add(code)
    earliest = min(case.evidence.start for case in cases)
    outages = ProblemRecord.objects.filter(
        Q(end=None) | Q(end__gt=earliest), station__in=watched.values("code"), whole=True
    )
    away = list(outages.values_list("station", "start", "end"))
    for case in cases:
        onset = case.evidence.start
        stopped = {r.station: r.start for r in reversed(case.records) if r.whole}
        dead = {code for code, start, end in away if start <= onset < (end or now)}
        spared = len(behind[case.problem.link] - dead - stopped.keys())
        if any(record.kind == Kind.INCIDENT for record in case.records):
            spared = 0  # The incident shows that no station on the link was heard.
        heartbeats = [stations[code].heartbeat_s or 0 for code in stopped if code in stations]
        heartbeat = timedelta(seconds=max(heartbeats, default=0))
        case.evidence.relay = Relay(case.problem.link, list(stopped.values()), spared, heartbeat)


def _watched_ids(outages: list[_Case], stations: dict[str, Station]) -> set[int]:
    """Return the stations whose readings may tell something. A silent link's tell nothing."""
    return {
        stations[code].pk
        for case in outages
        if case.station or case.evidence.waveforms_stopped
        for code in case.problem.stations
        if code in stations
    }


def _add_status(
    outages: list[_Case], stations: dict[str, Station], series: dict[int, list[Series]]
) -> None:
    """Find out whether status came through the later half of each stop of the waveforms."""
    probes, owners = [], []
    for case in (case for case in outages if case.evidence.waveforms_stopped):
        for station in filter(None, map(stations.get, case.problem.stations)):
            after, until = _status_window(case.evidence, station)
            probes += [Probe(one.pk, after, until) for one in series[station.pk]]
            owners += [case.evidence] * len(series[station.pk])
    for evidence, reading in zip(owners, reading_probes.first(probes), strict=True):
        evidence.status_came |= reading is not None


def _status_window(evidence: Evidence, station: Station) -> tuple[datetime, datetime]:
    if evidence.end:
        middle = evidence.start + (evidence.end - evidence.start) / 2
        return max(middle, evidence.start + STATUS_MARGIN), evidence.end - STATUS_MARGIN
    life = timedelta(seconds=2 * station.heartbeat_s) if station.heartbeat_s else STATUS_LIFE
    # After a silence, the waveforms may be a little behind the first status.
    start = evidence.status_returned or evidence.start
    return max(start + STATUS_MARGIN, evidence.now - life), evidence.now


def _add_batteries(cases: list[_Case], series: dict[int, list[Series]]) -> None:
    batteries = [
        (case, one)
        for case in cases
        if case.station
        for one in series[case.station.pk]
        if resource_of(one.metric) == BATTERY
    ]
    if not batteries:
        return
    probes = [
        Probe(one.pk, case.evidence.start - timedelta(hours=hours), case.evidence.start)
        for case, one in batteries
        for hours in BATTERY_HOURS
    ]
    earlier, step = reading_probes.first(probes), len(BATTERY_HOURS)
    latest, limits = reading_probes.last(probes[::step]), Limits()
    for number, (case, one) in enumerate(batteries):
        found = {*earlier[number * step : (number + 1) * step], latest[number]}
        readings = sorted(
            (reading.time, reading.number)
            for reading in found
            if reading and reading.number is not None
        )
        applying = limits.for_metric(case.problem.stations[0], one.metric, one.unit)
        low = max((limit.low for limit in applying if limit.low is not None), default=None)
        case.evidence.batteries.append(Battery(readings, one.unit, low))


def _add_earlier_outages(cases: list[_Case]) -> None:
    """Add the earlier outages of the stations that went in the dark. No rule needs the others'."""
    dark = [
        case
        for case in cases
        if case.evidence.position
        and cause_rules.is_dark(case.evidence.start, case.evidence.position)
    ]
    if not dark:
        return
    codes = {case.problem.stations[0] for case in dark}
    since = min(case.evidence.start for case in dark) - cause_rules.NIGHTS_SEEN
    outages = defaultdict(list)
    for code, start, end in _outages_since(codes, since):
        outages[code].append((start, end))
    for case in dark:
        case.evidence.earlier_outages = outages[case.problem.stations[0]]


def _outages_since(codes: set[str], since: datetime) -> Iterator[tuple[str, datetime, datetime]]:
    """Yield the outages that the log, the waveforms and the heartbeats show. They overlap."""
    entries = Interruption.objects.filter(
        station__code__in=codes, end__gt=since, channel=None, cause__in=[Cause.POWER, Cause.UNKNOWN]
    )
    for code, start, end in entries.order_by().values_list("station__code", "start", "end"):
        if end:
            yield code, start, end
    shortest = cause_rules.SHORTEST_DROPOUT // timedelta(microseconds=1)
    gaps = Gap.objects.filter(
        stream__station__in=codes,
        end__range=(spans.micros(since), spans.FOREVER - 1),
        start__range=(1 - spans.FOREVER, F("end") - shortest),
    )
    for code, first, last in gaps.values_list("stream__station", "start", "end").distinct():
        yield code, spans.moment(first), spans.moment(last)
    runs = MessageRun.objects.filter(station__code__in=codes, end__gt=since).order_by(
        "station", "start"
    )
    for before, after in pairwise(runs.values_list("station__code", "start", "end")):
        if before[0] == after[0]:
            yield before[0], before[2], after[1]


def _add_last_good_checks(cases: list[_Case]) -> None:
    """Give each fault of a channel the period in which it began."""
    faults = [case for case in cases if case.problem.kind in CHANNEL_KINDS]
    numbers = defaultdict(list)
    for record in (record for case in faults for record in case.records):
        numbers[record.kind].append(record.number)
    earlier = Result.objects.filter(
        channel=OuterRef("channel"), quantity=OuterRef("quantity"), time__lt=OuterRef("opened")
    )
    defects = Defect.objects.filter(pk__in=numbers[Kind.DEFECT]).order_by()
    findings = Finding.objects.filter(pk__in=numbers[Kind.FINDING]).order_by()
    passed: dict[str, dict[int, datetime | None]] = {
        Kind.DEFECT: dict(
            defects.values_list("pk", Subquery(earlier.order_by("-time").values("time")[:1]))
        ),
        Kind.FINDING: dict(findings.values_list("pk", "last_good")),
    }
    for case in faults:
        found = case.evidence.start
        checks = (passed[record.kind].get(record.number) for record in case.records)
        last_good = max((time for time in checks if time and time < found), default=None)
        if last_good and found - last_good <= LONGEST_UNCHECKED:
            # A daily check is dated by the start of its day, and sees the whole of it.
            is_daily = found.time() == datetime.min.time()
            case.evidence.began_between = last_good, found + timedelta(days=is_daily)


def _add_visits(cases: list[_Case]) -> None:
    if not cases:
        return
    starts = [case.evidence.start for case in cases]
    period = min(starts) - LONGEST_UNCHECKED, max(starts) + timedelta(days=1)
    by_station = defaultdict(list)
    for work in field_work.at_stations({case.problem.stations[0] for case in cases}, period):
        by_station[work.station].append(work)
    for case in cases:
        nearby = by_station[case.problem.stations[0]]
        case.evidence.visits = [work.visit for work in nearby if _may_have_caused(work, case)]


def _may_have_caused(work: Work, case: _Case) -> bool:
    if work.order is not None and work.order == case.problem.order_id:
        return False  # The repair of a problem is not its cause.
    if work.location is not None:
        channels = [code for record in case.records for code in record.channels.split()]
        return not channels or work.location in {code.split(".")[2] for code in channels}
    # In a week between two checks, a busy station has some work done by chance.
    between = case.evidence.began_between
    return work.is_swap or between is None or between[1] - between[0] <= CLOSE_CHECKS
