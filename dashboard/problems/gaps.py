"""The long gaps that no entry of the log explains, as records of problems.

A station's alarm stands for all its long gaps, and its reason changes whenever they do. Holding
gaps against the log is slow, so the result is kept until one of those reasons changes.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from arraycenter import times
from dashboard.models import Snapshot
from dashboard.problems.records import OUTAGE, Kind, Lack, Order, Record
from monitoring.models import Alarm
from stations.models import Station
from waveforms import long_gap_alarms, measured_time, spans, unexplained_gaps
from waveforms.live.latency import describe_channels
from waveforms.unexplained_gaps import Outage

_SNAPSHOT = "gaps-of-problems"
# Of a station's long gaps only the latest are problems. Older ones follow as these get a cause.
MOST_PER_STATION = 5


def open_alarms() -> QuerySet[Alarm]:
    return Alarm.objects.filter(closed=None, metric=long_gap_alarms.METRIC)


def read(orders: dict[tuple[Any, ...], Order]) -> Iterator[Record]:
    """Yield a record for each long gap of the stations that have an alarm for one."""
    alarms = list(open_alarms().select_related("station").order_by("pk"))
    gaps = _gaps_of(alarms) if alarms else {}
    for alarm in alarms:
        code = alarm.station.code
        for first, last, channels, whole in gaps.get(code, []):
            start, end = spans.moment(first), spans.moment(last)
            # An acknowledgement from before the gap was that of an earlier one.
            is_seen = alarm.acknowledged is not None and alarm.acknowledged > end
            yield Record(
                key=f"gap:{code}:{first}:{channels[0]}",
                kind=Kind.GAP,
                number=alarm.pk,
                topic=OUTAGE,
                text=f"No data from {start:%Y-%m-%d %H:%M} UTC on {describe_channels(channels)}",
                start=start,
                end=end,
                station=code,
                channels=" ".join(channels),
                whole=whole,
                lacks=Lack.CAUSE,
                title=f"Gap of {times.describe(end - start)} at {code}",
                link=alarm.station.link,
                acknowledged=alarm.acknowledged if is_seen else None,
                acknowledged_by=alarm.acknowledged_by if is_seen else "",
                order=orders.get(("alarm", code, alarm.metric, alarm.channel)),
            )


def _gaps_of(alarms: list[Alarm]) -> dict[str, list[Any]]:
    """Return, by station, the start, end, channels and wholeness of each gap."""
    basis = [f"{alarm.pk} {alarm.reason}" for alarm in alarms]
    kept = Snapshot.objects.filter(name=_SNAPSHOT).first()
    if kept is None or kept.figures["basis"] != basis:
        figures = {"basis": basis, "gaps": _find(alarms)}
        kept = Snapshot(name=_SNAPSHOT, computed=times.now(), figures=figures)
        Snapshot.objects.bulk_create(
            [kept],
            update_conflicts=True,
            unique_fields=["name"],
            update_fields=["computed", "figures"],
        )
    return dict(kept.figures["gaps"])


def _find(alarms: list[Alarm]) -> dict[str, list[Any]]:
    stations = Station.objects.filter(pk__in=[alarm.station_id for alarm in alarms])
    earliest = min(alarm.opened for alarm in alarms) - long_gap_alarms.LOOK_BACK
    outages = long_gap_alarms.long_outages(stations, earliest, times.now())
    expected = unexplained_gaps.expected(stations)
    newest: dict[str, dict[str, int]] = defaultdict(dict)
    streams = measured_time.streams_of(stations).values_list("station", "code", "last")
    for station, code, last in streams:
        if code in expected and last:
            newest[station][code] = last
    found = {}
    for alarm in alarms:
        code, since = alarm.station.code, alarm.opened - long_gap_alarms.LOOK_BACK
        counted = [outage for outage in outages.get(code, []) if outage.end > since]
        found[code] = [_row(outage, newest[code]) for outage in counted[-MOST_PER_STATION:]]
    return found


def _row(outage: Outage, newest: dict[str, int]) -> list[Any]:
    """Return a gap as it is kept. `newest` has the latest sample of each channel of its station."""
    start, end = spans.between(outage.start, outage.end)
    working = {code for code, last in newest.items() if last > end}
    return [start, end, outage.channels, working <= set(outage.channels)]
