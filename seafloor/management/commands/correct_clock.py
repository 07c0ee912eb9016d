"""The `correct-clock` command, which writes copies of miniSEED with corrected times."""

import json
import os
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from tqdm import tqdm

from arraycenter.errors import Refusal
from arraycenter.management import base
from seafloor import corrected_files, deployments
from seafloor.corrected_files import CorrectedFile


class Command(base.Command):
    help = (
        "Write copies of miniSEED files with the drift of their station's clock taken out. "
        "No file is ever replaced, and each copy is whole or absent."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", metavar="PATH", nargs="+", type=Path, help="a file or folder")
        parser.add_argument(
            "--output", required=True, type=Path, metavar="DIR", help="the folder for the copies"
        )
        parser.add_argument(
            "--station", default="", metavar="NET.STA", help="for data that has other codes"
        )
        parser.add_argument("--force", action="store_true", help="use implausible syncs too")
        parser.add_argument("--dry-run", action="store_true", help="check, and write nothing")
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, paths: list[Path], output: Path, **given: Any) -> None:
        retimer = deployments.retimer(given["station"], force=given["force"])
        if not (sources := corrected_files.find(paths, output)):
            raise Refusal("There is no file to correct.")
        outcomes = [
            corrected_files.correct(source, output, retimer, dry_run=given["dry_run"])
            for source in tqdm(sources, "Correcting", unit=" files", disable=None, leave=False)
        ]
        counts = Counter(outcome.state for outcome in outcomes)
        if given["format"] == "json":
            self.stdout.write(json.dumps({"files": list(map(asdict, outcomes))}, indent=1))
        else:
            self._describe(outcomes)
            summary = corrected_files.summary(counts.elements())
            dry = " Dry run: nothing was written." if given["dry_run"] else ""
            self.stdout.write(f"Files: {summary}.{dry}")
        if counts[corrected_files.REFUSED] or counts[corrected_files.SKIPPED] == len(outcomes):
            raise SystemExit(1)

    def _describe(self, outcomes: list[CorrectedFile]) -> None:
        printed_notes: set[str] = set()
        for outcome in outcomes:
            name = os.fsencode(outcome.file).decode(errors="replace")
            if not outcome.corrected:
                self.stderr.write(f"{name}: {outcome.state}: {'; '.join(outcome.notes)}")
                continue
            self.stdout.write(
                f"{name}: {outcome.state}, {outcome.corrected:,} records moved by "
                f"{outcome.least_s:+.4f} to {outcome.most_s:+.4f} s"
            )
            for note in outcome.notes:
                if note not in printed_notes:
                    self.stderr.write(f"{name}: note: {note}")
            printed_notes.update(outcome.notes)
