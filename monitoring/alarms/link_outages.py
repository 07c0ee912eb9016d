"""One incident for a link that is down, in place of a message for each of its silent stations.

A link is down when two or more of its stations have fallen silent since any station on it was last
heard. `silence.check` calls `plan` to see what has changed, and `apply` to store it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import Count, Max

from arraycenter import times
from monitoring.alarms import incidents
from monitoring.heartbeats.watch import WatchedStation, allowed_silence_for, regular_stations
from monitoring.models import Alarm, Incident

FEWEST_SILENT_STATIONS = 2


@dataclass
class _SuspectLink:
    """A link that has worked, and on which some station has a silence alarm."""

    name: str
    station_count: int
    last_heard: datetime
    # Stations that have never reported say nothing about the link, so theirs are left out.
    alarms: list[Alarm]

    def alarms_since_last_heard(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.opened > self.last_heard]

    def alarms_held_needlessly(self, now: datetime) -> list[Alarm]:
        """Return the alarms that still wait for the link, though it was heard after they opened."""
        return [
            alarm
            for alarm in self.alarms
            if alarm.opened <= self.last_heard and alarm.is_held(now) and not alarm.incident_id
        ]


@dataclass
class LinkChanges:
    """What must be stored to bring the links' incidents up to date."""

    # Links that are down, and have no incident yet or have alarms that are not in it.
    down: list[_SuspectLink] = field(default_factory=list)
    # Alarms whose link turned out to work, so that they are announced by themselves.
    alarms_to_release: list[Alarm] = field(default_factory=list)
    # Open incidents whose link is no longer down.
    recovered: list[Incident] = field(default_factory=list)

    def is_empty(self) -> bool:
        return not (self.down or self.alarms_to_release or self.recovered)


def group_by_link(stations: Iterable[WatchedStation]) -> dict[str, list[WatchedStation]]:
    """Return the stations by the name of their link. Those without one are left out."""
    by_link = defaultdict(list)
    for station in stations:
        if station.link:
            by_link[station.link].append(station)
    return dict(by_link)


def plan(stations: Iterable[WatchedStation], alarms: dict[int, Alarm]) -> LinkChanges:
    """Return what has changed, given the open silence alarms by station id. Nothing is stored."""
    now = times.now()
    open_incidents = {
        incident.about: incident for incident in incidents.open_of_kind(Incident.Kind.LINK)
    }
    changes = LinkChanges()
    for link in _suspect_links(group_by_link(stations), alarms):
        silent = link.alarms_since_last_heard()
        if len(silent) >= FEWEST_SILENT_STATIONS:
            incident = open_incidents.pop(link.name, None)
            if incident is None or any(alarm.incident_id != incident.pk for alarm in silent):
                changes.down.append(link)
        changes.alarms_to_release += link.alarms_held_needlessly(now)
    # The incidents of links that are still down were taken out above.
    changes.recovered = list(open_incidents.values())
    return changes


def apply(changes: LinkChanges) -> None:
    """Store the changes. The caller holds `Lock.STATUS`, and did when it planned them."""
    for link in changes.down:
        _open_incident(link)
    released_ids = [alarm.pk for alarm in changes.alarms_to_release]
    Alarm.objects.filter(pk__in=released_ids).update(held_until=None)
    for incident in changes.recovered:
        _close_incident(incident)


def _suspect_links(
    by_link: dict[str, list[WatchedStation]], alarms: dict[int, Alarm]
) -> Iterable[_SuspectLink]:
    names = [name for name, stations in by_link.items() if _alarms_of(stations, alarms)]
    # Any station that is heard shows that its link works, so those without a heartbeat count too.
    links = regular_stations().filter(link__in=names).values_list("link")
    for name, station_count, newest_message in links.annotate(Count("pk"), Max("contact__heard")):
        have_reported = [station for station in by_link[name] if station.last_heard]
        signs_of_life = [newest_message, *(station.last_heard for station in have_reported)]
        last_heard = max(filter(None, signs_of_life), default=None)
        if last_heard is not None:
            yield _SuspectLink(name, station_count, last_heard, _alarms_of(have_reported, alarms))


def _alarms_of(stations: list[WatchedStation], alarms: dict[int, Alarm]) -> list[Alarm]:
    return [alarms[station.pk] for station in stations if station.pk in alarms]


def _open_incident(link: _SuspectLink) -> None:
    silent_ids = [alarm.pk for alarm in link.alarms_since_last_heard()]
    reason = (
        f"{len(silent_ids)} of its {link.station_count} stations are silent, "
        f"and none was heard since {link.last_heard:%Y-%m-%d %H:%M} UTC"
    )
    incident = incidents.open_or_update(Incident.Kind.LINK, link.name, reason)
    joining = Alarm.objects.filter(pk__in=silent_ids).exclude(incident=incident)
    joining.update(incident=incident, held_until=None)


def _close_incident(incident: Incident) -> None:
    incidents.close(Incident.Kind.LINK, incident.about)
    # Stations that are still silent get one heartbeat to come back before they are announced.
    for alarm in incident.alarms.filter(closed=None).select_related("station"):
        alarm.held_until = times.now() + allowed_silence_for(alarm)
        alarm.save(update_fields=["held_until"])
