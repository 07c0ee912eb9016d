from typing import Any

from django.core.management.base import CommandParser

from arraycenter.management import base
from reports import mailing


class Command(base.Command):
    help = "Add a recipient of a mailed report."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email", metavar="EMAIL")
        parser.add_argument("--report", required=True, metavar="KIND", help=mailing.REPORT)

    def handle(self, *args: Any, email: str, report: str, **options: Any) -> None:
        subscription = mailing.subscribe(email, report, self.actor)
        self.stdout.write(f"{subscription.email} gets the {report} report.")
