"""Writing to the interruption log."""

from django.db import transaction

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.intake.spellings import Spellings
from monitoring.models import Interruption
from stations.codes import SYSTEMS
from stations.models import Epoch


def system_spellings() -> Spellings:
    return Spellings(SYSTEMS, database.distinct(Epoch, "system"))


def verify(entry: Interruption) -> None:
    if entry.end and entry.end < entry.start:
        raise FieldRefusal(
            "end", f"{times.iso(entry.end)} is before the start, {times.iso(entry.start)}"
        )


@transaction.atomic
def save(entry: Interruption, actor: Actor) -> None:
    """Saving an entry confirms it."""
    database.take_turn("ingest interruptions")
    entry.provisional = False
    entry.system = system_spellings()(entry.system)
    verify(entry)
    twins = entry.station.interruptions.filter(
        system=entry.system, channel=entry.channel, start=entry.start, cause=entry.cause
    )
    if twins.exclude(pk=entry.pk).exists():
        raise FieldRefusal(
            "start", f"{entry.subject} already has an entry with this start and cause"
        )
    history.save(entry, actor)
