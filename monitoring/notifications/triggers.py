"""Telling people that an accelerograph has triggered."""

from django.db import transaction
from django.urls import reverse

from arraycenter.locks import Lock, acquire_lock
from arraycenter.site_url import absolute
from monitoring.models import Route, Severity, StationEvent
from monitoring.notifications import maintenance_windows, sending
from monitoring.notifications.sending import Item, ItemEvent


@transaction.atomic
def announce() -> None:
    """Queue one message for each recipient, with all the triggers that wait.

    A trigger in a maintenance window is taken to be the crew's doing, and is left out.
    """
    acquire_lock(Lock.STATUS)
    # Whether a trigger is backfill was decided when it arrived, so its age no longer matters.
    waiting = StationEvent.objects.filter(news=True)
    events = [
        event
        for event in waiting.select_related("station").order_by("time")
        if not _in_window(event)
    ]
    waiting.update(news=False)
    for route in Route.objects.filter(triggers=True):
        own = [e for e in events if route.group.casefold() in ("", e.station.group.casefold())]
        if own:
            sending.send(route, [_item(event) for event in own])


def _in_window(event: StationEvent) -> bool:
    windows = maintenance_windows.windows_during(event.time, event.time)
    return maintenance_windows.window_for_metric(event.station, event.kind, windows) is not None


def _item(event: StationEvent) -> Item:
    station = event.station
    url = absolute(reverse("station-history", args=[station.code]))
    return Item(
        ItemEvent.TRIGGER, Severity.WARNING, str(event), url, station.code, groups=[station.group]
    )
