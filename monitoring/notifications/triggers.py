"""Telling people that an accelerograph has triggered."""

from django.db import transaction
from django.urls import reverse

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from arraycenter.site_url import absolute
from monitoring.models import Route, Severity, StationEvent
from monitoring.notifications import announcements, maintenance_windows, sending
from monitoring.notifications.sending import Item, ItemEvent


@transaction.atomic
def announce() -> None:
    """Queue one message for each recipient, with all the triggers that wait.

    A trigger in a maintenance window is taken to be the crew's doing, and is left out.
    """
    acquire_lock(Lock.STATUS)
    waiting, windows = StationEvent.objects.filter(news=True), maintenance_windows.current_windows()
    fresh = waiting.filter(time__gt=times.now() - announcements.BACKFILL_AGE).select_related(
        "station"
    )
    events = [
        event
        for event in fresh.order_by("time")
        if not maintenance_windows.window_for_metric(event.station, event.kind, windows)
    ]
    waiting.update(news=False)
    for route in Route.objects.filter(triggers=True):
        own = [e for e in events if route.group.casefold() in ("", e.station.group.casefold())]
        if own:
            sending.send(route, [_item(event) for event in own])


def _item(event: StationEvent) -> Item:
    station = event.station
    url = absolute(reverse("station-history", args=[station.code]))
    return Item(
        ItemEvent.TRIGGER, Severity.WARNING, str(event), url, station.code, groups=[station.group]
    )
