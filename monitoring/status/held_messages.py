"""What an operator can decide about a station's held messages."""

from django.db import transaction

from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.hooks import file_kinds
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from monitoring.models import HeldMessage
from monitoring.status import inbox
from stations.directory import Directory

DECISIONS = ("add-station", "assign", "release", "as-received", "discard")


@transaction.atomic
def decide(station: str, decision: str, actor: Actor, to: str = "") -> int:
    """Carry out a decision on a station's held messages, and return how many left the inbox."""
    held = HeldMessage.objects.filter(station=station.upper())
    before = held.count()
    if not before:
        raise FieldRefusal("station", f"no message from {quoted(station)} is held")
    if decision == "discard":
        return inbox.discard(held, actor)
    if decision == "add-station":
        if "." not in station:
            raise Refusal(f"{station} has no network code: add it by importing an inventory")
        row = f"network,station\n{station.upper().replace('.', ',')}\n".encode()
        ingest(file_kinds.load("inventory"), "added from the inbox", row, actor, Options())
        return before - held.count()
    if decision == "assign" and not to:
        raise FieldRefusal("to", "name the station that these messages are from")
    code = Directory().station(to if decision == "assign" else station).code
    released = inbox.release(held, actor, station=code, as_received=decision == "as-received")
    if not released and decision == "release":
        raise Refusal(
            "these are still dated in the future: store them as of their arrival, or wait"
        )
    return released
