"""The `arraycenter migrate` command."""

from typing import Any

from django.core.management.commands import migrate

from arraycenter import database


class Command(migrate.Command):
    help = "Create or upgrade the database. On SQLite, a copy is kept first."

    def handle(self, *args: Any, **options: Any) -> None:
        with database.upgrading():
            super().handle(*args, **options)
