"""The `arraycenter restore` command."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from arraycenter.management import base
from system.backup.restore import restore, verify


class Command(base.Command):
    help = "Restore a backup into an empty database of either kind, whole or not at all."
    prepares_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument(
            "--replace", action="store_true", help="discard what the database holds"
        )
        choice.add_argument("--check", action="store_true", help="only check that FILE is whole")

    def handle(self, *args: Any, file: Path, replace: bool, check: bool, **options: Any) -> None:
        manifest = verify(file) if check else restore(file, replace=replace)
        done = f"{file} is whole:" if check else "Restored"
        self.stdout.write(f"{done} {manifest}, as of {manifest.created[:19]}Z.")
