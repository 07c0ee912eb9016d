"""Who can be given an order, and the mail that they get about it."""

from collections.abc import Sequence

from django.db.models import QuerySet

from arraycenter import mail, outbox
from arraycenter.accounts.roles import PERMISSIONS
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.models import Change, User
from arraycenter.site_url import absolute
from maintenance.models import Comment, Routine, WorkOrder

_NOTIFIED_FIELDS = ("state", "priority", "due")
_MAX_LISTED = 100


def assignable() -> QuerySet[User]:
    return User.objects.filter(is_active=True, role__in=PERMISSIONS["maintain"])


def check_assignee(record: WorkOrder | Routine) -> None:
    """Refuse a new assignee who may not handle orders. A name already stored may stay."""
    name = record.assignee
    if not name or type(record).objects.filter(pk=record.pk or 0, assignee=name).exists():
        return
    if not assignable().filter(username=name).exists():
        raise FieldRefusal("assignee", f"{quoted(name)} is no user who may handle work orders")


def address_of(name: str) -> str:
    """Return the mail address of this active user, or "" if there is no valid one."""
    user = User.objects.filter(username=name, is_active=True).first() if name else None
    try:
        return mail.clean_address(user.email) if user else ""
    except Refusal:
        return ""


def notify_of_change(order: WorkOrder, entry: Change) -> None:
    """Mail the assignee, and any former one, about a change that matters to them."""
    key = f"work-order-change:{entry.pk}"
    if "assignee" in entry.after:
        if not (entry.actor == order.assignee and "state" in entry.after):
            _mail_about_order(
                key, order.assignee, order, "is assigned to you", f"{entry.actor} assigned it."
            )
        if (former := entry.before.get("assignee", "")) != entry.actor:
            body = f"{entry.actor} gave it to {order.assignee or 'no one'}."
            _mail_about_order(f"{key}:former", former, order, "is no longer yours", body)
    elif entry.actor != order.assignee and entry.after.keys() & set(_NOTIFIED_FIELDS):
        what_happened = f"is {order.state_name}" if "state" in entry.after else "has changed"
        _mail_about_order(
            key, order.assignee, order, what_happened, f"{entry.actor} changed {entry.differences}"
        )


def notify_of_comment(comment: Comment) -> None:
    order = comment.order
    if comment.author != order.assignee:
        body = f"{comment.author} wrote:\n\n{comment.text}"
        _mail_about_order(
            f"work-order-comment:{comment.pk}", order.assignee, order, "has a comment", body
        )


def notify_of_routine_orders(routine: Routine, orders: Sequence[WorkOrder]) -> None:
    """Send the assignee one mail about these orders, however many they are."""
    lines = [
        f"{order} at {order.station}, due {order.due}: {absolute(order.get_absolute_url())}"
        for order in orders[:_MAX_LISTED]
    ]
    if len(orders) > _MAX_LISTED:
        lines.append(f"All {len(orders):,}: {absolute(routine.get_absolute_url())}")
    text = "\n".join(["This routine has raised work for you.", "", *lines])
    _send(f"routine-orders:{orders[0].pk}", routine.assignee, f"Due: {routine}", text)


def _mail_about_order(key: str, name: str, order: WorkOrder, what_happened: str, body: str) -> None:
    facts = {
        "Where": order.channel or order.station,
        "State": order.state_name,
        "Priority": order.priority,
        "Due": order.due,
    }
    paragraphs = [
        f"{order}: {order.title}",
        body,
        "\n".join(f"{label}: {value}" for label, value in facts.items() if value),
        order.description,
        absolute(order.get_absolute_url()),
    ]
    _send(
        key, name, f"{order} {what_happened}: {order.title}", "\n\n".join(filter(None, paragraphs))
    )


def _send(key: str, name: str, subject: str, text: str) -> None:
    if address := address_of(name):
        outbox.queue_mail(key, mail.Letter(address, subject, text + "\n"))
