"""Keeping the defects equal to what the evidence says, whatever order it came in.

A source of evidence is a function from channel ids to all their verdicts, named under `verdicts` in
its package's receivers.py. Whoever changes evidence calls `rebuild` in the same transaction.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from django.db import transaction

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.columns import slug
from arraycenter.locks import Lock, acquire_lock
from monitoring import hooks
from monitoring.models import Defect, Ruling
from monitoring.verdicts import Verdict, defective_spans
from stations.models import Channel


def rulings(channel_ids: list[int]) -> Iterator[Verdict]:
    for r in Ruling.objects.filter(channel__in=channel_ids):
        yield Verdict(r.channel_id, r.quantity, r.time, r.sound, reason=r.reason)


@transaction.atomic
def rebuild(channel_ids: Iterable[int]) -> None:
    acquire_lock(Lock.DEFECTS)
    sources = hooks.verdict_sources.by_name().values()
    for chunk in database.chunks(set(channel_ids)):
        verdicts: dict[tuple[int, str], list[Verdict]] = defaultdict(list)
        stored: dict[tuple[int, str], list[Defect]] = defaultdict(list)
        for source in sources:
            for verdict in source(chunk):
                verdicts[verdict.channel_id, verdict.quantity].append(verdict)
        for defect in Defect.objects.filter(channel__in=chunk).order_by("opened"):
            stored[defect.channel_id, defect.quantity].append(defect)
        for key in sorted(verdicts.keys() | stored.keys()):
            _reconcile(defective_spans(verdicts[key]), stored[key])


def _reconcile(spans: list[tuple[Verdict, Verdict | None]], stored: list[Defect]) -> None:
    """A span takes over the row that it overlaps, so that what links to a defect still does."""
    for opening, closing in spans:
        closed = closing.time if closing else None
        same = next((d for d in stored if _overlaps(d, opening.time, closed)), None)
        if same:
            stored.remove(same)
        defect = Defect(
            pk=same.pk if same else None,
            channel_id=opening.channel_id,
            quantity=opening.quantity,
            opened=opening.time,
            closed=closed,
            value=opening.value,
            low=opening.low,
            high=opening.high,
            unit=opening.unit,
            reason=opening.reason,
            closing_reason=closing.reason if closing else "",
        )
        if same is None or history.snapshot(same) != history.snapshot(defect):
            defect.save()
    for defect in stored:
        defect.delete()


def _overlaps(defect: Defect, start: datetime, end: datetime | None) -> bool:
    return defect.opened == start or (
        (end is None or defect.opened < end) and (defect.closed is None or start < defect.closed)
    )


@transaction.atomic
def open_defect(
    channel: Channel, quantity: str, reason: str, actor: Actor, time: datetime | None = None
) -> Defect:
    acquire_lock(Lock.DEFECTS)
    time, quantity = time or times.now(), slug(quantity)
    if not quantity:
        raise FieldRefusal("quantity", "Name what is wrong, such as noise or polarity.")
    current = channel.defects.filter(quantity=quantity, opened__lte=time).exclude(closed__lte=time)
    if current.exists():
        raise Refusal(f"{current.first()} is already defective at that time.")
    _rule(Ruling(channel=channel, quantity=quantity, time=time, sound=False, reason=reason), actor)
    return channel.defects.filter(quantity=quantity, opened__lte=time)[0]


@transaction.atomic
def close_defect(defect: Defect, reason: str, actor: Actor, time: datetime | None = None) -> None:
    acquire_lock(Lock.DEFECTS)
    defect.refresh_from_db()
    time = time or times.now()
    if defect.closed:
        raise Refusal(f"This defect was closed at {times.iso(defect.closed)}.")
    if time < defect.opened:
        raise FieldRefusal("time", f"The defect opened later, at {times.iso(defect.opened)}.")
    ruling = Ruling(
        channel=defect.channel, quantity=defect.quantity, time=time, sound=True, reason=reason
    )
    _rule(ruling, actor)
    defect.refresh_from_db()


def _rule(ruling: Ruling, actor: Actor) -> None:
    if not ruling.reason.strip():
        raise FieldRefusal("reason", "Give a reason.")
    if ruling.time > times.now():
        raise FieldRefusal("time", "That is in the future.")
    history.save(ruling, actor)
    rebuild([ruling.channel_id])
