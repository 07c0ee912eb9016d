"""The `arraycenter token` command."""

from typing import Any

from django.core.management.base import CommandParser

from arraycenter import times
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import Role
from arraycenter.errors import Refusal, quoted
from arraycenter.management import base
from arraycenter.models import Token


class Command(base.Command):
    help = "Create, list and revoke API tokens."

    def add_arguments(self, parser: CommandParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        create = verbs.add_parser("create", help="print a new token; it is never shown again")
        create.add_argument("name")
        create.add_argument("--role", required=True, choices=Role.values)
        create.add_argument(
            "--station",
            action="append",
            default=[],
            metavar="NET.STA",
            help="tie a station token to this station; may be repeated",
        )
        create.add_argument("--expires", metavar="T", help="when it ends, in UTC; default: never")
        verbs.add_parser("list", help="list the tokens that are not revoked")
        verbs.add_parser("revoke", help="end every token of this name").add_argument("name")

    def handle(self, *args: Any, verb: str, **options: Any) -> None:
        live = Token.objects.filter(revoked=None)
        if verb == "create":
            name, role, stations = options["name"], options["role"], options["station"]
            expires = times.parse_time(options["expires"]) if options["expires"] else None
            self.stdout.write(credentials.create_token(name, role, self.actor, stations, expires))
        elif verb == "list":
            for token in live:
                self.stdout.write(_describe(token))
        else:
            named = [token for token in live if token.name == options["name"]]
            if not named:
                raise Refusal(f"No token in force is named {quoted(options['name'])}.")
            for token in named:
                credentials.revoke_token(token, self.actor)


def _describe(token: Token) -> str:
    ends = f"expires {times.iso(token.expires)}" if token.expires else "no expiry"
    used = f"used {times.iso(token.last_used)}" if token.last_used else "never used"
    cells = [token.name, token.role, token.state, ends, used, *token.stations]
    return "\t".join(cells)
