"""Deciding, as readings arrive, whether their alarm is news or backfill.

The decision is stored in the alarm, so it does not depend on how soon the tasks get to it. Callers
hold `Lock.STATUS`.
"""

from datetime import datetime, timedelta

from monitoring import tasks
from monitoring.models import Alarm, Reading

# A reading that is older than this when it arrives is backfill, unless its heartbeat is longer.
BACKFILL_AGE = timedelta(hours=1)
# A breach that is over when it arrives is news only if a reading this recent was part of it.
BRIEF_ALARM_AGE = timedelta(minutes=10)


def is_live(alarm: Alarm, arrived: datetime) -> bool:
    """Return whether a limit's alarm rests on a reading that was recent at the time of arrival."""
    readings = Reading.objects.filter(
        series__station=alarm.station_id, series__metric=alarm.metric, series__channel=alarm.channel
    )
    if alarm.closed:
        since = max(alarm.opened, arrived - BRIEF_ALARM_AGE)
        return (
            since < alarm.closed
            and readings.filter(time__gte=since, time__lt=alarm.closed).exists()
        )
    return readings.filter(time__gte=_live_from(alarm, arrived)).exists()


def decide(alarm: Alarm, arrived: datetime) -> None:
    """Mark an alarm that has opened or got worse as news, or as backfill. The caller saves it."""
    if alarm.awaits_message:
        return  # Nothing that arrives later takes back a message that is owed.
    if is_live(alarm, arrived):
        mark_as_news(alarm, arrived)
    else:
        # While it is open, a live reading may yet show that the fault is still there.
        alarm.news = alarm.closed is None
        alarm.backfill = True


def mark_as_news(alarm: Alarm, since: datetime) -> None:
    """Have an alarm announced, however late and whatever becomes of it. The caller saves it."""
    if not alarm.awaits_message:
        alarm.news, alarm.backfill, alarm.news_since = True, False, since
    tasks.announce.enqueue_once()


def confirm_open_alarms(newest: dict[tuple[int, str, str], datetime], arrived: datetime) -> None:
    """Make news of the open alarms from backfill for which a live reading has now come.

    `newest` has the time of the newest reading that came, by station id, metric and channel.
    """
    waiting = Alarm.objects.filter(backfill=True, closed=None)
    stations = {station_id for station_id, _, _ in newest}
    for alarm in waiting.filter(station__in=stations).select_related("station"):
        time = newest.get((alarm.station_id, alarm.metric, alarm.channel))
        if time is not None and time >= _live_from(alarm, arrived):
            mark_as_news(alarm, arrived)
            alarm.save(update_fields=["news", "backfill", "news_since"])


def _live_from(alarm: Alarm, arrived: datetime) -> datetime:
    heartbeat = timedelta(seconds=alarm.station.heartbeat_s or 0)
    return arrived - max(BACKFILL_AGE, heartbeat)
