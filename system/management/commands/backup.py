"""The `arraycenter backup` command."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import Error, connection

from arraycenter import database
from arraycenter.errors import Refusal
from arraycenter.management import base
from system.backup.create import save
from system.models import LastSuccess


class Command(base.Command):
    help = "Save every record and attachment in one file. The service may go on running."
    # A PostgreSQL database is best saved before its upgrade.
    prepares_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="such as arraycenter.zip")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        if connection.vendor == "sqlite":
            database.prepare()
        try:
            manifest = save(file, self.stderr.write)
        except OSError as error:
            about = "" if str(error.filename or ".partial").endswith(".partial") else error.filename
            raise Refusal(f"No backup was made. {about or file}: {error.strerror}") from error
        with suppress(Error):
            LastSuccess.note("backup")
        self.stdout.write(f"Saved {manifest} in {file}.")
