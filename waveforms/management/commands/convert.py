"""The command `convert`, which turns EDAS-3 frames into miniSEED."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.management import base
from waveforms.edas3 import conversion, converted_files
from waveforms.edas3.conversion import LISTED, MAX_BYTES, ConversionOptions


class Command(base.Command):
    help = "Turn EDAS-3 frames into miniSEED. Calibrations get files of their own, and are logged."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("source", choices=["edas3"], help="the format of the files")
        parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
        parser.add_argument("--station", required=True, metavar="NET.STA")
        parser.add_argument("--output", required=True, metavar="DIR", type=Path)
        parser.add_argument("--location", default="", metavar="LOC", help="default: blank")
        parser.add_argument(
            "--channels", default="", metavar="A,B,C", help="default: by rate, such as BH1,BH2,BH3"
        )
        parser.add_argument("--site", type=int, metavar="ID", help="default: the commonest")
        parser.add_argument("--strict", action="store_true", help="drop frames that noise follows")
        parser.add_argument("--overwrite", action="store_true", help="replace files that differ")
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, files: list[Path], output: Path, **given: Any) -> None:
        choices = ConversionOptions(
            **{field.name: given[field.name] for field in fields(ConversionOptions)}
        )
        done = conversion.convert(_read(files), choices)
        same = converted_files.write(done, Path(output), overwrite=given["overwrite"])
        converted_files.log_calibrations(done, self.actor)
        for warning in [*done.skipped[:LISTED], *done.warnings]:
            self.stderr.write(f"warning: {warning}")
        if len(done.skipped) > LISTED:
            self.stderr.write(f"warning: and {len(done.skipped) - LISTED:,} more stretches skipped")
        if given["format"] == "json":
            self.stdout.write(json.dumps(done.as_json()))
            return
        for file in done.files:
            there = ", already there" if file.name in same else ""
            held = f"channel {file.number}, {file.samples:,} samples"
            self.stdout.write(f"{Path(output, file.name)}: {held}{there}")
        for kind, start, end in done.calibrations:
            self.stdout.write(f"Calibration, {kind}: {times.iso(start)} to {times.iso(end)}")
        self.stdout.write(done.summary)


def _read(paths: list[Path]) -> list[tuple[str, bytes]]:
    found, room = [], MAX_BYTES
    for path in paths:
        if path.is_dir() or not path.exists():
            cause = "this is a folder, not a file" if path.is_dir() else "no such file"
            raise Refusal(f"{path}: {cause}. Nothing was written.")
        with path.open("rb") as file:
            found.append((str(path), file.read(room + 1)))
        if (room := room - len(found[-1][1])) < 0:
            raise Refusal(f"The files hold more than {MAX_BYTES >> 20} MB: convert fewer at once.")
    return found
