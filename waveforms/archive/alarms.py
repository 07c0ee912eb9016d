"""Alarms on stations that fall behind their archive, and incidents on archives that stop.

They are worked out afresh from the last scans and the inventory, whichever of the two changed.
"""

from django.db import transaction

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring.alarms import external_alarms, incidents
from monitoring.models import Alarm, Incident, Severity
from stations.models import Reporting, Station
from waveforms import freshness, spans
from waveforms.archive import delays, progress
from waveforms.archive.progress import ArchiveState, Progress
from waveforms.freshness import StationFreshness
from waveforms.live import latency
from waveforms.models import Archive

BEHIND = latency.BEHIND


def subject(archive: Archive) -> str:
    """Return the subject of an archive's incident, whether it has stopped or can't be read."""
    return incidents.subject(Incident.Kind.ARCHIVE, archive.path)


def open_incident(archive: Archive, reason: str) -> None:
    """Open the incident of an archive that has stopped or can't be read, or update its reason."""
    incidents.open_or_update(Incident.Kind.ARCHIVE, archive.path, reason)


def withdraw_incident(archive: Archive) -> None:
    """Close an archive's incident, with no message that it has recovered."""
    incidents.withdraw(Incident.Kind.ARCHIVE, archive.path)


def judge(*, expectations_changed: bool = False) -> None:
    """Raise, change and close the alarms and incidents of all archives.

    An alarm that ends because less is expected is no recovery, and no message calls it one.
    """
    if not Archive.objects.exists() and not _open_alarms(BEHIND):
        return
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        regular = Station.objects.filter(reporting=Reporting.REGULAR)
        by_station = freshness.by_station(regular, times.now())
        _judge_archives(by_station)
        _judge_stations(by_station, expectations_changed)


def _open_alarms(metric: str) -> dict[str, Alarm]:
    alarms = Alarm.objects.filter(closed=None, metric=metric, source=Alarm.Source.OTHER)
    return {alarm.station.code: alarm for alarm in alarms.select_related("station")}


def _judge_archives(by_station: dict[str, StationFreshness]) -> None:
    """Open the incident of each stopped archive that a running channel relies on.

    Close those of the other archives, unless their last scan failed.
    """
    relied_on = {
        archive.archive.pk for status in by_station.values() for archive in status.archives.values()
    }
    raised = dict(incidents.open_of_kind(Incident.Kind.ARCHIVE).values_list("about", "reason"))
    # The incident of an archive with an error is the failed scan's, until there is a good one.
    for archive in Archive.objects.filter(error=""):
        status = progress.assess(archive)
        if status is None or status.state != ArchiveState.STOPPED:
            if archive.path in raised:
                incidents.close(Incident.Kind.ARCHIVE, archive.path)
        elif archive.pk not in relied_on:
            if archive.path in raised:
                withdraw_incident(archive)
        elif raised.get(archive.path) != _incident_reason(status):
            open_incident(archive, _incident_reason(status))


def _incident_reason(archive: Progress) -> str:
    return (
        f"No new data since {archive.newest:%Y-%m-%d %H:%M} UTC. "
        f"Its usual delay is {archive.delay_words}."
    )


def _judge_stations(by_station: dict[str, StationFreshness], expectations_changed: bool) -> None:
    raised, late_live = _open_alarms(BEHIND), _open_alarms(latency.LATENCY)
    wanted: dict[str, tuple[str, str]] = {}
    for code, arrivals in by_station.items():
        behind = arrivals.behind
        if code in late_live:
            # The latency alarm speaks for the channels that come live.
            behind = behind - arrivals.live
        if behind:
            wanted[code] = _finding(arrivals, behind)

    changed = [
        code
        for code, finding in wanted.items()
        if code not in raised or (raised[code].severity, raised[code].reason) != finding
    ]
    for station in Station.objects.in_bulk(changed, field_name="code").values():
        external_alarms.raise_alarm(station, BEHIND, *wanted[station.code])
    for code in raised.keys() - wanted.keys():
        _close(raised[code], by_station.get(code), expectations_changed)


def _finding(arrivals: StationFreshness, behind: set[str]) -> tuple[str, str]:
    """Return the severity and the reason of a station's alarm."""
    parts = []
    if stopped := behind - arrivals.never_seen:
        since = spans.moment(max(arrivals.stopped[code] for code in stopped))
        parts.append(
            f"no data since {since:%Y-%m-%d %H:%M} UTC on {latency.describe_channels(stopped)}"
        )
    if never_seen := behind & arrivals.never_seen:
        parts.append(f"no data ever on {latency.describe_channels(never_seen)}")
    reason = f"Behind the rest of its archive: {'; '.join(parts)}"
    if arrivals.current or arrivals.doubtful:
        return Severity.WARNING, reason
    return Severity.CRITICAL, reason


def _close(alarm: Alarm, arrivals: StationFreshness | None, expectations_changed: bool) -> None:
    """Close an alarm whose station is no longer behind. Only new data is a recovery."""
    if arrivals is None or arrivals.behind:
        external_alarms.withdraw_alarm(alarm.station, BEHIND)
    elif _still_behind_stopped_archive(arrivals):
        return
    elif arrivals.current and not expectations_changed:
        external_alarms.clear_alarm(alarm.station, BEHIND)
    else:
        external_alarms.withdraw_alarm(alarm.station, BEHIND)


def _still_behind_stopped_archive(arrivals: StationFreshness) -> bool:
    """Return whether a channel had fallen behind before its whole archive stopped."""
    return any(
        complete_by < arrivals.archives[code].front - delays.LEVEL_WITH_FRONT
        for code, complete_by in arrivals.cut_off.items()
    )
