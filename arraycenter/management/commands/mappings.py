"""The `arraycenter mappings` command."""

from typing import Any

from django.core.management.base import CommandParser

from arraycenter import history
from arraycenter.errors import Refusal
from arraycenter.intake.mapping import describe
from arraycenter.management import base
from arraycenter.models import ColumnMapping


class Command(base.Command):
    help = "List the column mappings that `ingest` remembers, or forget one."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--forget", metavar="NUMBER", type=int)

    def handle(self, *args: Any, forget: int | None, **given: Any) -> None:
        if forget is None:
            for item in ColumnMapping.objects.all():
                self.stdout.write(f"{item.pk}\t{item.kind}\t{describe(item.columns)}")
        elif known := ColumnMapping.objects.filter(pk=forget).first():
            history.delete(known, self.actor)
        else:
            raise Refusal(f"There is no mapping {forget}. `arraycenter mappings` lists them.")
