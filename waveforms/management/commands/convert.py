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
        converted = conversion.convert(_read(files), choices)
        same = converted_files.write(converted, Path(output), overwrite=given["overwrite"])
        converted_files.log_calibrations(converted, self.actor)
        for warning in [*converted.skipped[:LISTED], *converted.warnings]:
            self.stderr.write(f"warning: {warning}")
        if len(converted.skipped) > LISTED:
            self.stderr.write(
                f"warning: and {len(converted.skipped) - LISTED:,} more stretches skipped"
            )
        if given["format"] == "json":
            self.stdout.write(json.dumps(converted.as_json()))
            return
        for file in converted.files:
            there = ", already there" if file.name in same else ""
            description = f"channel {file.number}, {file.samples:,} samples"
            self.stdout.write(f"{Path(output, file.name)}: {description}{there}")
        for kind, start, end in converted.calibrations:
            self.stdout.write(f"Calibration, {kind}: {times.iso(start)} to {times.iso(end)}")
        self.stdout.write(converted.summary)


def _read(paths: list[Path]) -> list[tuple[str, bytes]]:
    inputs, bytes_left = [], MAX_BYTES
    for path in paths:
        if path.is_dir() or not path.exists():
            cause = "this is a folder, not a file" if path.is_dir() else "no such file"
            raise Refusal(f"{path}: {cause}. Nothing was written.")
        with path.open("rb") as file:
            inputs.append((str(path), file.read(bytes_left + 1)))
        if (bytes_left := bytes_left - len(inputs[-1][1])) < 0:
            raise Refusal(f"The files hold more than {MAX_BYTES >> 20} MB: convert fewer at once.")
    return inputs
