"""The `check-event` command, which checks an array's or a network's channels on one arrival."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.output import text
from quality.events import api, array_checks, detections, listing, sources
from quality.models import ChannelResult, Detection

MAX_FILE_BYTES = 2**30


class Command(base.Command):
    help = "Check each channel's polarity, amplitude and timing against the others, on one arrival."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", metavar="FILE", nargs="+", type=Path, help="miniSEED")
        parser.add_argument(
            "--time", required=True, metavar="T", help="of the arrival (UTC), to within 30 s"
        )
        parser.add_argument(
            "--search",
            action="store_true",
            help="find the arrival within an hour of T, which may be the origin time",
        )
        parser.add_argument(
            "--inventory",
            action="append",
            default=[],
            metavar="FILE",
            type=Path,
            help="StationXML or a table, in place of the stored inventory",
        )
        parser.add_argument(
            "--events",
            action="append",
            default=[],
            metavar="FILE",
            type=Path,
            help="QuakeML or a table, in place of the stored catalogue",
        )
        parser.add_argument(
            "--store", action="store_true", help="keep the result, which counts towards defects"
        )
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, **given: Any) -> None:
        try:
            time = times.parse_time(given["time"])
        except Refusal as error:
            raise Refusal(f"In --time, {error}.") from None
        inventory = list(_files(given["inventory"], settings.MAX_FILE_BYTES))
        catalogue = None
        if given["events"]:
            catalogue = sources.from_files(_files(given["events"], settings.MAX_FILE_BYTES))
        if given["search"]:
            time = array_checks.arrival_near(_files(given["files"], MAX_FILE_BYTES), time)
        outcome = array_checks.on_files(
            lambda: _files(given["files"], MAX_FILE_BYTES), time, inventory, catalogue
        )
        detection, results = detections.unsaved(outcome, Detection.FoundBy.FILES)
        if given["store"]:
            detection.pk = detections.store(outcome, Detection.FoundBy.FILES).pk
        for note in detection.notes:
            self.stderr.write(note)
        if not outcome.seen and not given["search"]:
            self.stderr.write(
                "--time is the arrival at the array. --search finds it from the origin."
            )
        if given["format"] == "json":
            channels = api.ChannelResultSerializer(results, many=True).data
            whole = {**api.ArrivalSerializer(detection).data, "channels": channels}
            self.stdout.write(json.dumps(whole, allow_nan=False))
        else:
            self.stdout.write(_text(detection, results))


def _files(paths: list[Path], limit: int) -> Iterator[array_checks.File]:
    for path in paths:
        if not path.is_file():
            raise Refusal(f"{path}: no such file.")
        if path.stat().st_size > limit:
            raise Refusal(f"{path} is larger than {limit >> 20:,} MB: split it.")
        yield str(path), path.read_bytes()


def _text(detection: Detection, results: list[ChannelResult]) -> str:
    facts = [f"{detection} UTC"]
    if detection.slowness is not None:
        facts.append(f"back azimuth {detection.back_azimuth:.1f}°")
        facts.append(f"slowness {detection.slowness:.4f} s/km")
    if detection.coherence is not None:
        facts.append(f"coherence {detection.coherence:.2f}")
    table = listing.results_table(results)
    states = Counter(result.state for result in results)
    summary = (
        f"Of {len(results)} channels, {states['suspect']} suspect, {states['good']} good, "
        f"{states['in part']} checked in part and {states['unknown']} unknown."
    )
    if detection.coherence is None and states["unknown"] == len(results):
        return f"{', '.join(facts)}\n{summary}"
    return f"{text.table(replace(table, title=', '.join(facts)))}\n{summary}"
