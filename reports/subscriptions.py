"""Who gets which report."""

from copy import copy
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import history, mail, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Message, User
from reports import catalogue, regular_reports
from reports.models import Delivery, Issue, Subscription, new_secret


def everyone() -> QuerySet[Subscription]:
    return Subscription.objects.select_related("person")


def active() -> QuerySet[Subscription]:
    reachable = Q(person=None) | (Q(person__is_active=True) & ~Q(person__email=""))
    return everyone().filter(reachable, ended=None)


def unchanged(subscription: Subscription) -> QuerySet[Subscription]:
    """Return a query for the subscription's row, if that is still as it was read.

    The query is empty once the row is no longer active, or has another recipient, report or scope.
    """
    return active().filter(pk=subscription.pk, secret=subscription.secret, **subscription.edition)


def reaching(address: str) -> Q:
    return Q(person=None, email=address.lower()) | Q(person__email__iexact=address)


def managed_by(person: User) -> QuerySet[Subscription]:
    """Return the subscriptions that a person may manage: their own, or all for an administrator."""
    if Actor(person.username, person.role).may("administer"):
        return everyone()
    return everyone().filter(Q(person=person) | (reaching(person.email) if person.email else Q()))


def trial_prefix(subscription: Subscription) -> str:
    return f"report test {subscription.pk} "


def mail_of(subscription: Subscription) -> QuerySet[Message]:
    issues = Issue.objects.filter(**subscription.edition)
    issue_mail = Q(delivery__issue__in=issues, recipient=subscription.address)
    return Message.objects.filter(issue_mail | Q(key__startswith=trial_prefix(subscription)))


@transaction.atomic
def subscribe(email: str, report: str, actor: Actor, **choices: Any) -> Subscription:
    """Subscribe an address to a report, and return the subscription.

    `choices` are further fields. Subscribing again changes those given, and renews a subscription
    that has ended.
    """
    acquire_lock(Lock.SUBSCRIPTIONS)
    requested = _verified(Subscription(email=email, report=report, **choices))
    subscription = _twins(requested).first() or requested
    for name in choices:
        setattr(subscription, name, getattr(requested, name))
    if subscription.ended:
        subscription.ended = subscription.served = None
    history.save(subscription, actor)
    return subscription


@transaction.atomic
def change(subscription_id: int, actor: Actor, **choices: Any) -> Subscription:
    acquire_lock(Lock.SUBSCRIPTIONS)
    subscription = everyone().get(pk=subscription_id)
    before = copy(subscription)
    for name, value in choices.items():
        setattr(subscription, name, value)
    if _twins(_verified(subscription)).exists():
        raise Refusal(f"{subscription.address} has another subscription to that report.")
    if new_address := subscription.address != before.address:
        # The link in the earlier recipient's mail must neither name nor unsubscribe the new one.
        subscription.secret = new_secret()
    if starts_afresh := new_address or subscription.edition != before.edition:
        subscription.served = None
    history.save(subscription, actor)
    if starts_afresh:
        _withdraw(before)
    return subscription


@transaction.atomic
def end(subscription: Subscription, actor: Actor) -> None:
    """Stop this report to this address. The row stays, so that its link keeps answering."""
    acquire_lock(Lock.SUBSCRIPTIONS)
    same_recipient = Q(pk=subscription.pk)
    if subscription.address:
        same_recipient |= reaching(subscription.address)
    ending = list(everyone().filter(same_recipient, ended=None, **subscription.edition))
    for row in ending:
        row.ended = subscription.ended = times.now()
        history.save(row, actor)
    for row in ending:
        _withdraw(row)


def _withdraw(subscription: Subscription) -> None:
    """Take back the mail that has not gone. Its issues then count as not received."""
    if active().filter(reaching(subscription.address), **subscription.edition).exists():
        return
    unsent = mail_of(subscription).exclude(state=Message.State.SENT)
    keys = list(unsent.values_list("pk", flat=True))
    Delivery.objects.filter(message__in=keys).delete()
    Message.objects.filter(pk__in=keys).only("pk").delete()


def _twins(subscription: Subscription) -> QuerySet[Subscription]:
    """Return the other subscriptions of the same recipient to the same report and scope."""
    same = everyone().filter(
        email=subscription.email, person=subscription.person, **subscription.edition
    )
    return same.exclude(pk=subscription.pk) if subscription.pk else same


def _verified(subscription: Subscription) -> Subscription:
    """Return the subscription with its report, address and scope normalised, or refuse it."""
    subscription.report = regular_reports.named(subscription.report).name
    if not (person := subscription.person):
        subscription.email = mail.clean_address(subscription.email)
    elif subscription.email:
        raise FieldRefusal("email", "Give a person or an outside address, not both.")
    elif not subscription.address:
        raise FieldRefusal(
            "person", f"The account {person} has no mail address. An administrator can add one."
        )
    scope = catalogue.scope_of(subscription.network, subscription.group)
    subscription.network, subscription.group = scope.network, scope.group
    try:
        subscription.clean_fields(exclude=["email"])
        times.zone_named(subscription.timezone)
    except ValidationError as error:
        field, [cause, *_] = next(iter(error.message_dict.items()))
        raise FieldRefusal(field, f"The {field} is not valid. {cause}") from None
    except Refusal as error:
        raise FieldRefusal("timezone", str(error)) from None
    return subscription
