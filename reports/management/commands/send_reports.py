"""The `send-reports` command, which mails reports to their subscribers."""

from typing import Any

from django.core.management.base import CommandParser

from arraycenter import outbox
from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.models import Message
from arraycenter.periods import Period
from reports import mailing


class Command(base.Command):
    help = "Mail the reports that are due, or one week's. No one gets the same report twice."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--week", metavar="1973-W26", help="an ISO week")

    def handle(self, *args: Any, week: str | None, **options: Any) -> None:
        queued = mailing.queue_week(Period.week(week)) if week else mailing.queue_due()
        unsent = {*queued, *mailing.waiting().defer("content")}
        outbox.deliver_now(unsent)
        failures = 0
        for message in Message.objects.filter(pk__in=[m.pk for m in unsent]).order_by("pk"):
            if message.error:
                failures += 1
                self.stderr.write(f"Not sent to {message.recipient}: {message.error}")
            else:
                self.stdout.write(
                    f"{message.state.capitalize()}: {message.recipient}, {message.subject}"
                )
        if failures:
            raise Refusal(
                f"{failures} of {len(unsent)} messages were not sent. They are in the outbox."
            )
        if not unsent:
            self.stdout.write("Nothing to send.")
