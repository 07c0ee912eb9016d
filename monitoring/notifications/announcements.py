"""Deciding what to tell people about alarms and incidents.

An `Announcement` records each fault that people have been told of. `announce` compares those with
what is wrong now, and sends the difference:

- a fault that has no announcement has opened;
- one that is worse than its announcement, or has spread to another group, has escalated;
- an announcement whose fault has stayed away for long enough has recovered.

So a value that flaps causes one message and not one for each alarm, and running twice sends nothing
twice. Code that opens an alarm calls `backfill.mark_as_news`, which enqueues `tasks.announce`. A
schedule also runs it every five seconds, for recoveries and for messages that had to wait. News
never expires: a fault that ended before this ran is announced as one that came and went.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from django.db import transaction

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring.alarms import backfill
from monitoring.alarms.downtime import from_to
from monitoring.interruptions.listing import ongoing
from monitoring.models import Alarm, Announcement, Incident, Route, Severity
from monitoring.notifications import maintenance_windows, past_faults, sending
from monitoring.notifications.sending import MAX_LISTED, Item, ItemEvent
from monitoring.thresholds import RANK

RECOVERY_DELAY = timedelta(minutes=5)
LONGEST_RECOVERY_DELAY = timedelta(hours=3)
_TOPIC_FIELDS = ("station", "metric", "channel", "source")


def announce() -> None:
    """Queue one message for each recipient, with all the news that the recipient follows."""
    # Most runs find nothing, and then need not take the lock that status intake waits for.
    if not _may_have_news():
        return
    # The announcements and their messages are stored together, or not at all.
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        items = _NewsCollector().collect()
        if not items:
            return
        for route in Route.objects.all():
            sending.send_wanted(route, items)


def send_open_alarms(route: Route) -> None:
    """Tell a new recipient of what was announced before they were added, and is still wrong."""
    acquire_lock(Lock.STATUS)
    items = []
    announcements = Announcement.objects.select_related("alarm__station", "incident")
    for announcement in announcements.order_by("pk"):
        fault = announcement.alarm or announcement.incident
        if fault is not None and not fault.closed:
            items.append(_item_for(announcement, ItemEvent.OPENED, str(fault)))
    sending.send_wanted(route, sorted(items, key=_most_urgent_first))


def recovery_delay(closings_in_a_day: int) -> timedelta:
    """Return how long a fault must stay away before its recovery is announced.

    The delay grows fourfold each time that it came back: 5, 20 and 80 minutes, and then 3 hours.
    """
    # The cap on the exponent only keeps the product within what a timedelta can hold.
    relapses = min(closings_in_a_day - 1, 5)
    factor: int = 4**relapses
    return min(RECOVERY_DELAY * factor, LONGEST_RECOVERY_DELAY)


def _may_have_news() -> bool:
    return (
        Alarm.objects.filter(news=True, backfill=False).exists()
        or Announcement.objects.exists()
        or Incident.objects.filter(closed=None).exists()
        or Incident.objects.filter(news=True).exists()
    )


def _most_urgent_first(item: Item) -> tuple[bool, int]:
    return item.event == ItemEvent.RECOVERED, -RANK[item.severity]


def _item_for(announcement: Announcement, event: ItemEvent, text: str) -> Item:
    """Return an item that has an announcement's severity and groups, and links to its fault."""
    fault = announcement.alarm or announcement.incident
    url = sending.problem_url(fault) if fault else sending.alarms_page_url()
    item = Item(
        event,
        announcement.severity,
        text,
        url,
        groups=announcement.groups,
        topic=announcement.topic,
    )
    if announcement.alarm:
        return replace(
            item, station=announcement.alarm.station.code, metric=announcement.alarm.metric
        )
    return item


class _NewsCollector:
    """One run of `announce`. Whatever it returns as news, it also records as announced."""

    def __init__(self) -> None:
        self.now = times.now()
        self.windows = maintenance_windows.current_windows()
        self.announcements = {row.topic: row for row in Announcement.objects.all()}
        # The topics of which this run has said that they came and went.
        self.told_as_over: set[str] = set()

    def collect(self) -> list[Item]:
        """Return all the news, with faults before recoveries and the worst first."""
        open_incidents = list(Incident.objects.filter(closed=None))
        past_incidents = Incident.objects.filter(news=True).exclude(closed=None).order_by("opened")
        new_alarms = Alarm.objects.filter(news=True, backfill=False)
        new_alarms = new_alarms.select_related("station", "incident")
        items = [self._incident_news(incident) for incident in [*past_incidents, *open_incidents]]
        items += [self._alarm_news(alarm) for alarm in new_alarms.order_by("opened")]

        open_alarms = Alarm.objects.filter(closed=None).only(*_TOPIC_FIELDS)
        still_wrong = {alarm.topic for alarm in open_alarms}
        still_wrong |= {incident.topic for incident in open_incidents}
        for topic, announcement in self.announcements.items():
            if topic not in still_wrong:
                items.append(self._recovery_news(announcement))
        return sorted(filter(None, items), key=_most_urgent_first)

    def _in_window(self, alarm: Alarm) -> bool:
        return maintenance_windows.window_for_alarm(alarm, self.windows) is not None

    def _record(self, topic: str, **values: object) -> Announcement:
        announcement, _ = Announcement.objects.update_or_create(topic=topic, defaults=values)
        self.announcements[topic] = announcement
        return announcement

    def _is_known(self, fault: Alarm | Incident) -> bool:
        """Return whether people know of a fault already, as one that is going on or flapping."""
        earlier = self.announcements.get(fault.topic)
        if earlier is None:
            return False
        if fault.topic in self.told_as_over and not fault.closed:
            return False  # The message must not leave them thinking that it is over.
        return not _recovered_before(earlier, fault)

    def _with_times(self, fault: Alarm | Incident, text: str) -> str:
        """Return a fault's text, which says when it came and went if it is over."""
        if not fault.closed:
            return text
        self.told_as_over.add(fault.topic)
        return f"{text} (came and went {from_to(fault.opened, fault.closed)})"

    # Incidents

    def _incident_news(self, incident: Incident) -> Item | None:
        """Return an item if an incident is new, or has spread to another group."""
        alarms = list(incident.alarms.select_related("station"))
        if not incident.closed and self._incident_in_window(alarms):
            return None
        if incident.news:
            Incident.objects.filter(pk=incident.pk).update(news=False)
        if incident.closed and not past_faults.incident_was_due(incident, alarms, incident.closed):
            return None
        earlier = self.announcements[incident.topic] if self._is_known(incident) else None
        told_groups = earlier.groups if earlier else []
        new_groups = sorted({alarm.station.group for alarm in alarms} - set(told_groups))
        if earlier and not new_groups:
            if earlier.incident_id != incident.pk:
                # It came back before its recovery was announced, so people know of it already.
                self._record(incident.topic, incident=incident)
            return None
        if former := self.announcements.get(incident.topic):
            # All who were told of it before are still owed the recovery.
            told_groups = former.groups
        self._record(
            incident.topic,
            severity=Severity.CRITICAL,
            words=incident.subject,
            groups=sorted({*told_groups, *new_groups}),
            incident=incident,
        )
        return Item(
            ItemEvent.ESCALATED if earlier else ItemEvent.OPENED,
            Severity.CRITICAL,
            self._with_times(incident, _incident_text(incident, alarms)),
            sending.problem_url(incident),
            groups=new_groups,
            topic=incident.topic,
            is_over=incident.closed is not None,
        )

    def _incident_in_window(self, alarms: list[Alarm]) -> bool:
        """Return whether windows hold back an incident with these alarms. It may have none."""
        if any(map(maintenance_windows.covers_everything, self.windows)):
            return True
        return bool(alarms) and all(map(self._in_window, alarms))

    # Alarms

    def _alarm_news(self, alarm: Alarm) -> Item | None:
        """Return an item if an alarm is new or has got worse, and clear its `news` flag."""
        # Only some columns are written, so that an acknowledgement made meanwhile is kept.
        stored = Alarm.objects.filter(pk=alarm.pk)
        if alarm.news_since is None and not self._seems_live(alarm):
            is_open = alarm.closed is None
            stored.update(news=is_open, backfill=alarm.source == Alarm.Source.LIMIT)
            return None
        if not alarm.closed and self._must_wait(alarm):
            return None  # It keeps the flag, so the next run considers it again.
        earlier = self.announcements.get(alarm.topic)
        is_worse = earlier is not None and RANK[alarm.worst] > RANK[earlier.severity]
        is_known = self._is_known(alarm)
        if (is_worse or not is_known) and self._was_due(alarm):
            stored.update(news=False, announced=self.now)
            return self._announce_alarm(
                alarm, ItemEvent.ESCALATED if is_known else ItemEvent.OPENED
            )
        stored.update(news=False)
        if earlier:
            # The message of recovery will link to the latest alarm.
            self._record(alarm.topic, alarm=alarm)
        return None

    def _announce_alarm(self, alarm: Alarm, event: ItemEvent) -> Item:
        severities = [alarm.worst]
        if earlier := self.announcements.get(alarm.topic):
            # Whoever was told of something worse is still owed the recovery.
            severities.append(earlier.severity)
        announcement = self._record(
            alarm.topic,
            severity=max(severities, key=lambda severity: RANK[severity]),
            words=f"{alarm.station} {alarm.metric_name}",
            groups=[alarm.station.group],
            alarm=alarm,
        )
        item = _item_for(announcement, event, self._with_times(alarm, str(alarm)))
        return replace(item, severity=alarm.worst, is_over=alarm.closed is not None)

    def _seems_live(self, alarm: Alarm) -> bool:
        """Return whether to announce a waiting alarm of release 0.2.0, which stored no arrival."""
        if alarm.source == Alarm.Source.LIMIT:
            return backfill.is_live(alarm, self.now)
        return alarm.closed is None

    def _was_due(self, alarm: Alarm) -> bool:
        if not alarm.closed:
            return True
        return past_faults.alarm_was_due(alarm, alarm.news_since or alarm.opened, alarm.closed)

    def _must_wait(self, alarm: Alarm) -> bool:
        """Return whether the message of an open alarm is to be put off for now."""
        if self._in_window(alarm) or alarm.is_held(self.now):
            return True
        if alarm.incident and not alarm.incident.closed:
            return True  # The incident's message speaks for it.
        if alarm.source == Alarm.Source.SILENCE:
            return _has_planned_interruption(alarm)
        return False

    # Recoveries

    def _recovery_news(self, announcement: Announcement) -> Item | None:
        """Return an item, and delete the announcement, once its fault has stayed away."""
        if announcement.alarm and self._in_window(announcement.alarm):
            return None
        closings = _closing_times(announcement, after=self.now - timedelta(days=1))
        text = f"{announcement.words} is back to normal"
        if closings:
            well_since = max(closings)
            if self.now - well_since < recovery_delay(len(closings)):
                return None
            text += f" since {well_since:%Y-%m-%d %H:%M} UTC"
        if len(closings) > 1:
            text += f", after {len(closings)} alarms in a day"
        announcement.delete()
        return _item_for(announcement, ItemEvent.RECOVERED, text)


def _incident_text(incident: Incident, alarms: list[Alarm]) -> str:
    if not alarms:
        return str(incident)
    codes = sorted(alarm.station.code for alarm in alarms)
    return f"{incident} ({', '.join(codes[:MAX_LISTED])})"


def _has_planned_interruption(alarm: Alarm) -> bool:
    """Return whether the log says that the whole station is down for maintenance or testing."""
    return alarm.station.interruptions.filter(ongoing(), past_faults.PLANNED).exists()


def _recovered_before(announcement: Announcement, fault: Alarm | Incident) -> bool:
    """Return whether a recovery was due before this fault opened, though no task was there."""
    told = announcement.alarm or announcement.incident
    if told is None or told == fault or told.closed is None or told.closed > fault.opened:
        return False
    closings = _closing_times(announcement, after=fault.opened - timedelta(days=1))
    closings = [time for time in closings if time <= fault.opened]
    return not closings or fault.opened - max(closings) >= recovery_delay(len(closings))


def _closing_times(announcement: Announcement, after: datetime) -> list[datetime]:
    """Return the times since `after` at which alarms or incidents of this topic have closed."""
    if alarm := announcement.alarm:
        closings = alarm.of_same_fault().filter(closed__gt=after).values_list("closed", flat=True)
        return list(filter(None, closings))
    if incident := announcement.incident:
        incidents = Incident.objects.filter(kind=incident.kind, closed__gt=after)
        return [row.closed for row in incidents if row.closed and row.topic == incident.topic]
    return []
