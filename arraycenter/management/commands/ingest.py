"""The `arraycenter ingest` command."""

import json
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from arraycenter import hooks
from arraycenter.errors import Refusal
from arraycenter.intake import mapping
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ImportResult, ingest
from arraycenter.management import base


class Command(base.Command):
    help = "Take in files of records. Each file goes in whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", metavar="KIND", help=", ".join(hooks.file_kinds.names()))
        parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
        parser.add_argument("--dry-run", action="store_true", help="check, and store nothing")
        parser.add_argument("--skip-invalid", action="store_true", help="store the good rows")
        parser.add_argument(
            "--timezone", default="", metavar="Z", help="of times that name none (default UTC)"
        )
        order = parser.add_mutually_exclusive_group()
        for first, month in (("day", "3 April"), ("month", "4 March")):
            order.add_argument(
                f"--{first}-first",
                dest="date_order",
                action="store_const",
                const=first,
                help=f"read 03/04/1973 as {month}",
            )
        parser.add_argument(
            "--station", default="", metavar="NET.STA", help="for rows that name no station"
        )
        parser.add_argument(
            "--network", default="", metavar="NET", help="inventory: for rows that name none"
        )
        parser.add_argument(
            "--channels",
            default="",
            metavar="'HHZ HHN HHE'",
            help="inventory: for every station that the file gives none",
        )
        parser.add_argument(
            "--free-text",
            action="store_true",
            help="interruptions: keep a reason that is no cause as the note, and guess the cause",
        )
        parser.add_argument("--encoding", default="", help="of text that isn't Unicode: cp1250, …")
        parser.add_argument(
            "--sheet", default="", metavar="NAME", help="of a workbook (default: the best fit)"
        )
        parser.add_argument(
            "--map",
            action="append",
            default=[],
            metavar="HEADING=COLUMN",
            help="read a heading as this column, or ignore it; remembered for the same headings",
        )
        parser.add_argument(
            "--no-map", action="store_true", help="go by the headings, and forget their mapping"
        )
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, kind: str, files: list[Path], **given: Any) -> None:
        chosen = hooks.file_kinds.load(kind)
        options = Options.pick(
            given | {"mapping": mapping.parse_pairs(given["map"], given["no_map"])}
        )
        for path in files:
            if path.is_dir() or not path.exists():
                cause = "this is a folder, not a file" if path.is_dir() else "no such file"
                raise Refusal(f"{path}: {cause}. Nothing was stored.")
        refused = 0
        for path in files:
            with path.open("rb") as file:
                content = file.read(settings.MAX_FILE_BYTES + 1)
            outcome = ingest(chosen, path.name, content, self.actor, options)
            self._report(path, outcome, given["format"])
            refused += outcome.refused
        if refused:
            raise SystemExit(1)

    def _report(self, path: Path, outcome: ImportResult, output_format: str) -> None:
        for warning in outcome.warnings:
            self.stderr.write(f"{path}: warning: {warning}")
        for problem in outcome.problems:
            self.stderr.write(f"{path}: {problem}")
        if output_format == "json":
            self.stdout.write(json.dumps(outcome.as_json()))
        else:
            stream = self.stderr if outcome.refused else self.stdout
            stream.write(f"{path}: {outcome.summary}")
        if outcome.refused and outcome.good_rows:
            self.stderr.write("Correct the file, or add --skip-invalid to store the good rows.")
