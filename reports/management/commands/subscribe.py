"""The `subscribe` command, which subscribes an address to a report."""

from typing import Any

from django.core.management.base import CommandParser

from arraycenter import mail
from arraycenter.errors import Refusal, quoted
from arraycenter.management import base
from reports import regular_reports, subscriptions
from reports.cadence import Cadence
from reports.models import WEEKDAYS


class Command(base.Command):
    help = "Add a recipient of a mailed report, change when they get it, or remove them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email", metavar="EMAIL")
        parser.add_argument(
            "--report", required=True, metavar="KIND", help=", ".join(regular_reports.SERIES)
        )
        parser.add_argument("--network", default="", help="only this network's stations")
        parser.add_argument("--group", default="", help="only this group's stations")
        parser.add_argument(
            "--day", help="a weekday (default: Monday), or of the month (default: 1)"
        )
        parser.add_argument("--hour", type=int, help="0 to 23 (default: 6)")
        parser.add_argument("--timezone", metavar="Z", help="such as America/Denver (default: UTC)")
        parser.add_argument("--remove", action="store_true", help="unsubscribe instead")

    def handle(self, *args: Any, email: str, report: str, **options: Any) -> None:
        mailed = regular_reports.named(report)
        if options["remove"]:
            scope = {f"{name}__iexact": options[name] for name in ("network", "group")}
            to_address = subscriptions.reaching(mail.clean_address(email))
            subscription = (
                subscriptions.everyone().filter(to_address, report=mailed.name, **scope).first()
            )
            if subscription is None:
                raise Refusal(f"{quoted(email)} has no such subscription.")
            subscriptions.end(subscription, self.actor)
            self.stdout.write(f"{subscription.address} no longer gets the {mailed.name} report.")
            return
        names = ("network", "group", "hour", "timezone")
        choices = {name: options[name] for name in names if options[name] is not None}
        if options["day"] is not None:
            choices |= _day(options["day"], mailed.cadence)
        added = subscriptions.subscribe(email, mailed.name, self.actor, **choices)
        self.stdout.write(
            f"{added.email} gets the {mailed.name} report for {added.coverage} {added.timing}."
        )


def _day(text: str, cadence: Cadence) -> dict[str, Any]:
    if cadence is Cadence.DAILY:
        raise Refusal("A daily report takes no --day.")
    if cadence is not Cadence.WEEKLY:
        return {"day": text}
    for number, name in WEEKDAYS:
        if text.lower() in (name.lower(), name[:3].lower(), str(number)):
            return {"weekday": number}
    raise Refusal(f"{quoted(text)} is not a day of the week: write it like Monday.")
