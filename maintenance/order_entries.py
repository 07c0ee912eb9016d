"""Comments and repair actions on an order."""

from datetime import datetime

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from maintenance import notifications, orders
from maintenance.models import Comment, Repair, State, WorkOrder


@transaction.atomic
def comment(order_id: int, text: str, actor: Actor, fingerprint: str = "") -> Comment:
    """Add a comment, mail the assignee and return it. A form sent again gets the same comment."""
    order = orders.locked(order_id)
    if fingerprint and (earlier := order.comments.filter(fingerprint=fingerprint).first()):
        return earlier
    entry = Comment(order=order, author=actor.name, text=text, fingerprint=fingerprint)
    history.save(entry, actor)
    notifications.notify_of_comment(entry)
    return entry


def repair_sent(order: WorkOrder, fingerprint: str) -> Repair | None:
    """Return the action that an earlier sending of the same form logged, if any."""
    return order.repairs.filter(fingerprint=fingerprint).first() if fingerprint else None


@transaction.atomic
def repair(
    order_id: int,
    action: str,
    actor: Actor,
    hours: float | None = None,
    done: datetime | None = None,
    fingerprint: str = "",
) -> Repair:
    """Log a repair action and return it. The first one puts an open order in progress."""
    order = orders.locked(order_id)
    if earlier := repair_sent(order, fingerprint):
        return earlier
    orders.refuse_future("done", done)
    entry = Repair(
        order=order,
        author=actor.name,
        action=action,
        hours=hours,
        done=done or orders.now_to_the_second(),
        fingerprint=fingerprint,
    )
    history.save(entry, actor)
    if order.state == State.OPEN:
        orders.change(order_id, {"state": State.IN_PROGRESS.value}, actor)
    return entry
