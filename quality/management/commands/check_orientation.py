"""The `check-orientation` command, which measures sensors' azimuths on earthquakes."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.output import text
from arraycenter.output.shape import Table
from quality.orientation import files, summary
from quality.orientation.file_index import FileIndex

LISTED_WARNINGS = 20


class Command(base.Command):
    help = "Measure which way each sensor points, from the P and Rayleigh waves of earthquakes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "paths", metavar="PATH", nargs="+", type=Path, help="miniSEED files, or folders of them"
        )
        for name, holds in (
            ("--inventory", "StationXML or a table, with positions and stated azimuths"),
            ("--events", "the earthquakes, as QuakeML, FDSN event text or a table"),
        ):
            parser.add_argument(
                name, action="append", required=True, metavar="FILE", type=Path, help=holds
            )
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, **given: Any) -> None:
        warnings: list[str] = []
        inventory = list(_read(given["inventory"]))
        catalogue = files.read_catalogue(_read(given["events"]), warnings)
        index = FileIndex(given["paths"])
        results = files.check(index, inventory, catalogue)
        self._warn(list(dict.fromkeys(warnings + index.warnings)))
        sensors = [summary.of_sensor(code, history) for code, history in results.items()]
        if given["format"] == "json":
            self.stdout.write(json.dumps({"sensors": sensors}, allow_nan=False))
        else:
            self.stdout.write(_text(sensors))

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings[:LISTED_WARNINGS]:
            self.stderr.write(f"Warning: {warning}.")
        if len(warnings) > LISTED_WARNINGS:
            self.stderr.write(f"There are more warnings: {len(warnings) - LISTED_WARNINGS:,}.")


def _read(paths: list[Path]) -> Iterator[files.File]:
    for path in paths:
        if not path.is_file():
            raise Refusal(f"{path}: no such file.")
        if path.stat().st_size > settings.MAX_FILE_BYTES:
            raise Refusal(f"{path} is larger than {settings.MAX_FILE_BYTES >> 20:,} MB: split it.")
        try:
            yield str(path), path.read_bytes()
        except OSError as error:
            raise Refusal(f"{path} can't be read: {error.strerror}.") from None


def _text(sensors: list[dict[str, Any]]) -> str:
    lines = [text.table(Table("sensors", "Orientation", summary.COLUMNS, sensors))]
    for sensor in sensors:
        for earlier in sensor["earlier"]:
            if earlier["last_event"]:
                until = earlier["last_event"][:10]
                lines.append(f"{sensor['channel']}, until {until}: {earlier['note']}")
        lines.append(f"{sensor['channel']}: {sensor['note']}")
    counts = Counter(sensor["verdict"] for sensor in sensors)
    lines.append(
        f"Sensors: {counts['failed']} failed, {counts['passed']} passed "
        f"and {counts['unknown']} unknown."
    )
    return "\n".join(lines)
