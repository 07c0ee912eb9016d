"""Mailing each week's report to its subscribers, once."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.http import urlencode

from arraycenter import database, history, mail, outbox, times
from arraycenter.accounts.roles import Actor
from arraycenter.address import absolute
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.jobs import Schedule
from arraycenter.models import Message
from arraycenter.output import spreadsheets, text
from arraycenter.output.shape import Report
from arraycenter.periods import WEEK, Period
from reports.builders import defective_channels
from reports.models import Subscription

REPORT = "defective-channels"
# A week's report waits this long after the week, for Sunday's results to come in.
GRACE = timedelta(hours=6)


@transaction.atomic
def subscribe(email: str, report: str, actor: Actor) -> Subscription:
    if report != REPORT:
        raise FieldRefusal("report", f"{quoted(report)} is not mailed. Subscribe to {REPORT}.")
    database.take_turn("subscriptions")
    wanted = {"email": mail.clean_address(email), "report": report}
    subscription = Subscription.objects.filter(**wanted).first() or Subscription(**wanted)
    history.save(subscription, actor)
    return subscription


def latest_week() -> Period:
    return Period.week_of(times.now() - GRACE - WEEK)


def queue(week: Period | None = None) -> list[Message]:
    """Queue a week's mail for those who haven't had it. Returns all of it that isn't yet sent."""
    week = week or latest_week()
    if week.end > times.now():
        raise Refusal(f"{week.week_label} is not over until {times.iso(week.end)}.")
    prefix = f"{REPORT} {week.week_label} "
    messages = Message.objects.filter(key__startswith=prefix).defer("content")
    served = set(messages.values_list("recipient", flat=True))
    if waiting := [
        s.email for s in Subscription.objects.filter(report=REPORT) if s.email not in served
    ]:
        report = defective_channels.build(week)
        for address in waiting:
            outbox.queue_mail(prefix + address, _letter(report, address))
    return list(messages.exclude(state=Message.State.SENT))


def _letter(report: Report, address: str) -> mail.Letter:
    counts = ", ".join(f"{h.value} {h.column.key}" for h in report.headlines[:3])
    link = absolute(f"{reverse('report', args=[REPORT])}?{urlencode(report.period.query)}")
    week = report.period.week_label
    return mail.Letter(
        to=address,
        subject=f"[{settings.SITE_NAME}] Defective channels {week}: {counts}",
        text=f"{text.report(report)}\n{link}\n",
        html=render_to_string("reports/mail.html", {"report": report, "link": link}),
        attachments=(
            mail.Attachment(f"{REPORT}-{week}.csv", "text/csv", spreadsheets.as_csv(report.tables)),
        ),
    )


SCHEDULE = Schedule(timedelta(seconds=5), queue)
