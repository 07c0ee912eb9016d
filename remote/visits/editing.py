"""Changing one station's plan, from a page or the API."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.locks import Lock, acquire_lock
from remote.visits import planning, supplies
from stations.models import Station


@transaction.atomic
def change(station: Station, values: Mapping[str, Any], actor: Actor) -> Station:
    """Set these fields of a station's plan, and return the station as it is stored.

    No other field is written, so nothing is put back to what the caller last saw.
    """
    acquire_lock(Lock.STATUS)
    this_station = Station.objects.filter(pk=station.pk)
    stored = this_station.select_for_update(no_key=True).get()
    before = history.snapshot(stored)
    for name, value in values.items():
        setattr(stored, name, value)
    planning.verify(stored)
    if entry := history.change(stored, before, actor):
        stored.save(update_fields=list(entry.after))
        entry.save()
    planning.close_silence_alarms(stored)
    supplies.refresh(this_station)
    return stored
