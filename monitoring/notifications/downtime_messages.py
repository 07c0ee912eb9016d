"""Telling every recipient that the service was down, and what happened meanwhile."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring.alarms import downtime
from monitoring.alarms.downtime import Outage
from monitoring.models import Alarm, Downtime, Incident, Route, ServerUptime, Severity
from monitoring.notifications import announcements, maintenance_windows, sending
from monitoring.notifications.sending import Item, ItemEvent
from monitoring.thresholds import RANK

# Parts return one after another, and stations then send what they had kept.
SETTLING_TIME = timedelta(seconds=10)
MAX_OUTAGES_LISTED = 10


def announce() -> None:
    """Queue one message for each recipient about the downtimes of which nobody has been told."""
    waiting = Downtime.objects.filter(announced=None)
    if not waiting.exists():
        return
    # The mark and the messages are stored together, so only one worker sends them.
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        now = times.now()
        downtimes = list(waiting)
        if not downtimes or not _is_due(downtimes, now):
            return
        Downtime.objects.filter(pk__in=[row.pk for row in downtimes]).update(announced=now)
        outages = downtime.as_outages(downtimes)
        headlines = _headlines(outages, now)
        changes = _changes(outages[0].start, max(outage.end for outage in outages))
        for route in Route.objects.filter(only_escalations=False):
            # Anyone's alarm could have been delayed, so the downtime itself goes to everyone.
            followed = [item for item in changes if sending.is_wanted(route, item)]
            sending.send(route, _with_summary(headlines, followed))


def _is_due(downtimes: list[Downtime], now: datetime) -> bool:
    back_for = now - max(row.end for row in downtimes)
    if back_for < SETTLING_TIME:
        return False
    if _web_down_since(now) and back_for < downtime.LONGEST_RESTART:
        return False  # It may be starting, and its downtime belongs in the same message.
    # A service that keeps failing is treated as a flapping value is: each message waits longer.
    earlier = Downtime.objects.filter(announced__gt=now - timedelta(days=1))
    sent_at = set(filter(None, earlier.values_list("announced", flat=True)))
    return not sent_at or now - max(sent_at) >= announcements.recovery_delay(len(sent_at))


def _web_down_since(now: datetime) -> datetime | None:
    latest = ServerUptime.objects.order_by("-start").first()
    if latest and now - latest.end > downtime.LONGEST_RESTART:
        return latest.end
    return None


def _headlines(outages: list[Outage], now: datetime) -> list[str]:
    lines = [str(outage) for outage in outages[:MAX_OUTAGES_LISTED]]
    if rest := outages[MAX_OUTAGES_LISTED:]:
        period = downtime.from_to(rest[0].start, rest[-1].end)
        lines.append(f"Further downtimes {period}: {len(rest)}.")
    if since := _web_down_since(now):
        lines.append(f"The web server is still down, since {since:%Y-%m-%d %H:%M} UTC.")
    return lines


def _with_summary(headlines: list[str], changes: list[Item]) -> list[Item]:
    """Return one item for the downtime, as severe as the worst change, and then the changes."""
    summary = "No alarm that you follow opened or closed meanwhile."
    severity: str = Severity.WARNING
    if changes:
        summary = f"Alarms that opened or closed meanwhile: {len(changes):,}."
        severity = changes[0].severity
    # A subject leaves out what is in brackets, so it keeps only the first sentence.
    first_sentence, _, details = " ".join([*headlines, summary]).partition(". ")
    text = f"{first_sentence} ({details})"
    return [Item(ItemEvent.DOWNTIME, severity, text, sending.alarms_page_url()), *changes]


def _changes(start: datetime, end: datetime) -> list[Item]:
    """Return an item for each incident and alarm that opened or closed then, the worst first."""
    changed = Q(opened__range=(start, end)) | Q(closed__range=(start, end))
    windows = maintenance_windows.current_windows()
    items = []
    for incident in Incident.objects.filter(changed).order_by("opened"):
        groups = sorted(set(incident.alarms.values_list("station__group", flat=True)))
        text = f"{incident} ({_what_happened(incident, start)})"
        url = sending.problem_url(incident)
        items.append(Item(ItemEvent.MEANWHILE, Severity.CRITICAL, text, url, groups=groups))
    # An incident speaks for its alarms.
    alarms = Alarm.objects.filter(changed, incident=None).select_related("station")
    for alarm in alarms.order_by("opened"):
        if not maintenance_windows.window_for_alarm(alarm, windows):
            items.append(_alarm_item(alarm, start))
    return sorted(items, key=lambda item: -RANK[item.severity])


def _alarm_item(alarm: Alarm, start: datetime) -> Item:
    return Item(
        ItemEvent.MEANWHILE,
        alarm.worst,
        f"{alarm} ({alarm.worst}, {_what_happened(alarm, start)})",
        sending.problem_url(alarm),
        station=alarm.station.code,
        metric=alarm.metric,
        groups=[alarm.station.group],
    )


def _what_happened(fault: Alarm | Incident, start: datetime) -> str:
    if fault.closed is None:
        return f"opened at {fault.opened:%Y-%m-%d %H:%M} UTC and still open"
    if fault.opened < start:
        return f"closed at {fault.closed:%Y-%m-%d %H:%M} UTC"
    return f"came and went {downtime.from_to(fault.opened, fault.closed)}"
