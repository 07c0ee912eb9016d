"""The `report` command, which builds one report."""

import sys
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from arraycenter.errors import Refusal
from arraycenter.management import base
from reports import catalogue, formats
from reports.hooks import report_kinds


class Command(base.Command):
    help = "Print or save a report for the period [from, to), in UTC."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", metavar="KIND", help=", ".join(report_kinds.names()))
        parser.add_argument("--from", dest="start", metavar="T", help="a date or time")
        parser.add_argument("--to", dest="end", metavar="T", help="not included (default: now)")
        parser.add_argument("--network", help="only this network's stations")
        parser.add_argument("--group", help="only this group's stations")
        parser.add_argument(
            "--format", choices=formats.FORMATS, help="default: by the file's ending, or text"
        )
        parser.add_argument("--table", help="only the table of this name")
        parser.add_argument("--output", type=Path, metavar="FILE")

    def handle(self, *args: Any, kind: str, output: Path | None, **options: Any) -> None:
        ending = output.suffix[1:].lower() if output else ""
        name = options["format"] or (ending if ending in formats.FORMATS else "text")
        if name in ("xlsx", "pdf") and not output and sys.stdout.isatty():
            raise Refusal(f"{name.upper()} can't be shown in a terminal: add --output FILE.")
        scope = catalogue.scope_of(options["network"], options["group"])
        report = formats.only(
            catalogue.build(kind, options["start"], options["end"], scope), options["table"]
        )
        content = formats.named(name).render(report)
        if output:
            output.write_bytes(content)
        else:
            sys.stdout.buffer.write(content)
