"""What every command is built on."""

import getpass
from typing import Any

from django.core.management.base import BaseCommand, CommandParser
from django.db import connection

from arraycenter import database
from arraycenter.accounts.roles import Actor


class Command(BaseCommand):
    """A command that finds the database ready, and offers none of Django's own options."""

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }
    prepares_database = True

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        return super().create_parser(prog_name, subcommand, allow_abbrev=False, **kwargs)

    def execute(self, *args: Any, **options: Any) -> str | None:
        if self.prepares_database:
            self.extend_sqlite_timeout()
            database.prepare()
        return super().execute(*args, **options | {"no_color": True})

    def extend_sqlite_timeout(self) -> None:
        """Wait up to six hours for SQLite's writer, since a command keeps no client waiting."""
        if connection.vendor == "sqlite":
            connection.settings_dict["OPTIONS"]["timeout"] = 6 * 3600

    @property
    def actor(self) -> Actor:
        try:
            return Actor(f"{getpass.getuser()} (command line)")
        except (KeyError, OSError):
            return Actor("command line")
