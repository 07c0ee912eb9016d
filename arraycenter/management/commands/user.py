"""The `arraycenter user` command."""

from typing import Any

from django.core.management.base import CommandParser

from arraycenter.accounts import credentials
from arraycenter.accounts.forms import PersonForm
from arraycenter.accounts.roles import PEOPLE
from arraycenter.errors import Refusal, quoted
from arraycenter.management import base
from arraycenter.models import User


class Command(base.Command):
    help = "Add a person, or let one back in. Prints a one-time link to choose a password."

    def add_arguments(self, parser: CommandParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        create = verbs.add_parser("create", help="add a person")
        create.add_argument("name")
        create.add_argument("--role", required=True, choices=[role.value for role in PEOPLE])
        create.add_argument("--email", default="")
        verbs.add_parser("reset", help="give a person a new link").add_argument("name")

    def handle(self, *args: Any, verb: str, name: str, **options: Any) -> None:
        if verb == "create":
            form = PersonForm({**options, "username": name, "is_active": True})
            if not form.is_valid():
                raise Refusal(" ".join(str(e) for errors in form.errors.values() for e in errors))
            credentials.save_user(form.instance, self.actor)
        user = User.objects.filter(username=name, is_active=True).first()
        if user is None:
            raise Refusal(f"No one named {quoted(name)} may sign in.")
        self.stdout.write(credentials.invite(user))
