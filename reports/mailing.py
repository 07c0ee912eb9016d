"""Mailing each issue to each subscriber, once.

A `Delivery` row is written with the outbox's message, so schedulers and commands that race find
each other's work. What is owed follows from the clock and the database alone.
"""

import secrets

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import outbox, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Message
from arraycenter.periods import Period
from reports import archive, catalogue, regular_reports, subscriptions, tasks
from reports.cadence import Cadence
from reports.mail_rendering import Mailing
from reports.models import Delivery, Issue, Subscription
from reports.receivers import DEFECTIVE_CHANNELS
from reports.subscriptions import subscribe

__all__ = ["REPORT", "subscribe"]

REPORT = DEFECTIVE_CHANNELS


def owed(subscription: Subscription) -> list[Period]:
    """Return the periods whose reports this subscriber has yet to be sent."""
    return subscription.series.cadence.owed(subscription.slot, subscription.served, times.now())


def plan() -> None:
    """Hand each report that someone is owed to a job of its own, so that none delays another."""
    editions = []
    for subscription in subscriptions.active():
        if subscription.edition not in editions and owed(subscription):
            editions.append(subscription.edition)
    if not editions:
        return
    with transaction.atomic():
        acquire_lock(Lock.PLAN_REPORTS)
        for edition in editions:
            tasks.send_reports.enqueue_once(**edition)


def queue_due(**edition: str) -> list[Message]:
    """Issue and queue what is owed, of every report or of one, and return the new messages.

    The weekly report is built by `reports.builders.defective_channels.build`.
    """
    mailing_round = _MailingRound()
    for subscription in subscriptions.active().filter(**edition):
        for period in owed(subscription):
            served = subscription.served
            left_out = Period(served, period.start) if served and served < period.start else None
            mailing_round.send(subscription, period, left_out)
            behind = Q(served=None) | Q(served__lt=period.end)
            subscriptions.unchanged(subscription).filter(behind).update(served=period.end)
            subscription.served = period.end
    return mailing_round.messages


def queue_week(week: Period) -> list[Message]:
    """Queue the weekly reports of this week for the subscribers who have not had them."""
    archive.require_over(regular_reports.named(REPORT), week)
    mailing_round = _MailingRound()
    for subscription in subscriptions.active():
        if subscription.series.cadence is Cadence.WEEKLY:
            mailing_round.send(subscription, week)
    return mailing_round.messages


def waiting() -> QuerySet[Message]:
    """Return the report mails that are still in the outbox."""
    return Message.objects.filter(state=Message.State.WAITING, delivery__isnull=False)


def revise(
    issue: Issue,
    reason: str,
    actor: Actor,
    *,
    send: bool,
    progress: catalogue.Progress = catalogue.unwatched,
) -> Issue:
    """Issue a revision. With `send`, it goes to the subscribers who had an earlier version."""
    archive.require_revisable(issue, reason)
    report = archive.rebuilt(issue, progress)
    with transaction.atomic():
        revision = archive.revise(issue, report, reason, actor)
        if send:
            tasks.send_revision.enqueue(issue_id=revision.pk)
    return revision


def queue_revision(issue_id: int) -> None:
    issue = Issue.objects.get(pk=issue_id)
    mailing_round = _MailingRound()
    already_sent = set(_deliveries(issue).values_list("address", flat=True))
    for subscription in subscriptions.active().filter(**issue.edition):
        if subscription.address in already_sent:
            mailing_round.deliver(subscription, issue, issue.deliveries.all())


def sample(subscription: Subscription) -> Mailing:
    """Return the latest period's mail: its issue if there is one, or else a draft."""
    report_series = subscription.series
    scope = subscription.scope
    period = report_series.cadence.before(times.now())
    if issue := archive.of_series(report_series, scope).filter(start=period.start).first():
        return Mailing(report_series, archive.report_of(issue), issue)
    return Mailing(report_series, catalogue.build_for(report_series.kind, period, scope))


def request_test(subscription: Subscription) -> None:
    """Enqueue a test mail, which does not count as an issue received."""
    if subscription.state != "active":
        raise Refusal(f"This subscription is {subscription.state}, so nothing is sent to it.")
    key = subscriptions.trial_prefix(subscription) + secrets.token_hex(8)
    tasks.send_test_report.enqueue(subscription_id=subscription.pk, key=key)


def queue_test(subscription_id: int, key: str) -> None:
    if subscription := subscriptions.active().filter(pk=subscription_id).first():
        letter = sample(subscription).letter(subscription, test=True)
        with transaction.atomic():
            acquire_lock(Lock.SUBSCRIPTIONS)
            if subscriptions.unchanged(subscription).exists():
                outbox.queue_mail(key, letter)


def _deliveries(issue: Issue) -> QuerySet[Delivery]:
    """Return the deliveries of every version of this issue."""
    versions = Issue.objects.filter(number=issue.number, **issue.edition)
    return Delivery.objects.filter(issue__in=versions)


class _MailingRound:
    """One round of mailing, in which each issue is laid out once."""

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self._mailings: dict[int, Mailing] = {}

    def send(self, to: Subscription, period: Period, left_out: Period | None = None) -> None:
        issue = archive.publish(to.series, to.scope, period)
        self.deliver(to, issue, _deliveries(issue), left_out)

    def deliver(
        self,
        to: Subscription,
        issue: Issue,
        earlier: QuerySet[Delivery],
        left_out: Period | None = None,
    ) -> None:
        """Queue the issue's mail, unless one of the `earlier` deliveries went to that address."""
        already_sent = earlier.filter(address=to.address)
        if not to.address or already_sent.exists():
            return
        if issue.pk not in self._mailings:
            if issue.next_check <= times.now():
                archive.review(issue)
            self._mailings[issue.pk] = Mailing(issue.series, archive.report_of(issue), issue)
        letter = self._mailings[issue.pk].letter(to, left_out=left_out)
        with transaction.atomic():
            acquire_lock(Lock.SUBSCRIPTIONS)
            if already_sent.exists() or not subscriptions.unchanged(to).exists():
                return
            message = outbox.queue_mail(f"issue {issue.pk} {to.address}", letter)
            Delivery.objects.create(issue=issue, address=to.address, message=message)
        self.messages.append(message)
