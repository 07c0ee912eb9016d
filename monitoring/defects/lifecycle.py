"""Keeping the defects equal to what the evidence says, whatever order it came in.

Each package that has evidence registers a function under `hooks.verdict_sources`. Whoever changes
evidence calls `rebuild` in the same transaction, or hands all the verdicts to `update_defects`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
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

VerdictSource = Callable[[list[int]], Iterable[Verdict]]


def rulings(channel_ids: list[int]) -> Iterator[Verdict]:
    """Yield people's rulings on these channels as verdicts."""
    for ruling in Ruling.objects.filter(channel__in=channel_ids):
        yield Verdict(
            ruling.channel_id, ruling.quantity, ruling.time, ruling.passed, reason=ruling.reason
        )


@transaction.atomic
def rebuild(channel_ids: Iterable[int]) -> None:
    """Work out these channels' defects again from the verdicts of every source."""
    acquire_lock(Lock.DEFECTS)
    for chunk in database.chunks(set(channel_ids)):
        update_defects(chunk, collect_verdicts(chunk))


def collect_verdicts(
    channel_ids: list[int], leave_out: VerdictSource | None = None
) -> list[Verdict]:
    """Return every source's verdicts on these channels.

    A source that brings its own verdicts leaves itself out, so that it is not called back.
    """
    verdicts: list[Verdict] = []
    for source in hooks.verdict_sources.by_name().values():
        if source is not leave_out:
            verdicts.extend(source(channel_ids))
    return verdicts


def update_defects(channel_ids: list[int], verdicts: Iterable[Verdict]) -> None:
    """Make these channels' `Defect` rows agree with `verdicts`, which must be all that they have.

    The caller holds `Lock.DEFECTS`. The rows reach the weekly report through
    `reports.builders.defective_channels.defects`.
    """
    verdicts_by_key: dict[tuple[int, str], list[Verdict]] = defaultdict(list)
    for verdict in verdicts:
        verdicts_by_key[verdict.channel_id, verdict.quantity].append(verdict)
    stored: dict[tuple[int, str], list[Defect]] = defaultdict(list)
    for defect in Defect.objects.filter(channel__in=channel_ids).order_by("opened"):
        stored[defect.channel_id, defect.quantity].append(defect)
    for key in sorted(verdicts_by_key.keys() | stored.keys()):
        _reconcile(defective_spans(verdicts_by_key[key]), stored[key])


def _reconcile(spans: list[tuple[Verdict, Verdict | None]], stored: list[Defect]) -> None:
    """Store one defect for each span, and delete the stored defects that are left over.

    A span takes over the row that it overlaps, so that what links to a defect still does.
    """
    for opening, closing in spans:
        defect = _unsaved_defect(opening, closing)
        existing = next(
            (row for row in stored if _overlaps(row, defect.opened, defect.closed)), None
        )
        if existing:
            stored.remove(existing)
            defect.pk = existing.pk
        if existing is None or history.snapshot(existing) != history.snapshot(defect):
            defect.save()
    for defect in stored:
        defect.delete()


def _unsaved_defect(opening: Verdict, closing: Verdict | None) -> Defect:
    defect = Defect(
        channel_id=opening.channel_id,
        quantity=opening.quantity,
        opened=opening.time,
        value=opening.value,
        low=opening.low,
        high=opening.high,
        unit=opening.unit,
        reason=opening.reason,
    )
    if closing:
        defect.closed = closing.time
        defect.closing_reason = closing.reason
    return defect


def _overlaps(defect: Defect, start: datetime, end: datetime | None) -> bool:
    # A defect that opened and closed at one instant overlaps nothing, but still keeps its row.
    if defect.opened == start:
        return True
    opened_before_the_end = end is None or defect.opened < end
    closed_after_the_start = defect.closed is None or start < defect.closed
    return opened_before_the_end and closed_after_the_start


@transaction.atomic
def open_defect(
    channel: Channel, quantity: str, reason: str, actor: Actor, time: datetime | None = None
) -> Defect:
    """Record a person's ruling that a channel is defective, and return the defect that opens."""
    acquire_lock(Lock.DEFECTS)
    time = time or times.now()
    quantity = slug(quantity)
    if not quantity:
        raise FieldRefusal("quantity", "Name what is wrong, such as noise or polarity.")
    current = channel.defects.filter(quantity=quantity, opened__lte=time).exclude(closed__lte=time)
    if current.exists():
        raise Refusal(f"{current.first()} is already defective at that time.")
    ruling = Ruling(channel=channel, quantity=quantity, time=time, sound=False, reason=reason)
    _save_ruling(ruling, actor)
    return channel.defects.filter(quantity=quantity, opened__lte=time)[0]


@transaction.atomic
def close_defect(defect: Defect, reason: str, actor: Actor, time: datetime | None = None) -> None:
    """Record a person's ruling that an open defect has ended, at `time` or else now."""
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
    _save_ruling(ruling, actor)
    defect.refresh_from_db()


def _save_ruling(ruling: Ruling, actor: Actor) -> None:
    if not ruling.reason.strip():
        raise FieldRefusal("reason", "Give a reason.")
    if ruling.time > times.now():
        raise FieldRefusal("time", "That is in the future.")
    history.save(ruling, actor)
    rebuild([ruling.channel_id])
