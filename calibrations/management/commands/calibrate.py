"""The `calibrate` command, which analyses recordings of calibrations."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction

from arraycenter import database, times
from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.output import text
from calibrations import analysis_summary, recording_analysis
from calibrations.analysis.measurement import METHODS
from calibrations.listing import JUDGED, RESULTS
from calibrations.models import Analysis, Result

MAX_FILE_BYTES = 2**30


class Command(base.Command):
    help = "Measure calibrations from miniSEED recordings, and judge the inventory's channels."

    def add_arguments(self, parser: CommandParser) -> None:
        files: dict[str, Any] = {"metavar": "FILE", "nargs": "+", "type": Path, "action": "extend"}
        parser.add_argument("method", choices=METHODS)
        parser.add_argument(
            "--drive", "--reference", required=True, **files, help="the drive, or reference sensor"
        )
        parser.add_argument("--sensor", required=True, **files, help="the sensors' output")
        parser.add_argument("--response", default=[], **files, help="nominal StationXML or RESP")
        parser.add_argument("--start", metavar="T", help="look only after this time (UTC)")
        parser.add_argument("--end", metavar="T", help="look only before this time")
        parser.add_argument(
            "--period", type=float, metavar="S", help="where to quote the gain of a whole band"
        )
        parser.add_argument("--dry-run", action="store_true", help="measure, and store nothing")
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, **given: Any) -> None:
        # The matrices are small, so more threads would only wait for each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        request = recording_analysis.AnalysisRequest(
            given["method"],
            _files(given["drive"]),
            _files(given["sensor"]),
            list(_files(given["response"])),
            _time("--start", given["start"]),
            _time("--end", given["end"]),
            given["period"],
        )
        outcomes = recording_analysis.measure(request)
        results: dict[int | None, list[Result]] = defaultdict(list)
        with transaction.atomic():
            analyses = recording_analysis.store(outcomes, self.actor)
            for chunk in database.chunks(analyses):
                for result in Result.everything.filter(analysis__in=chunk).order_by("pk"):
                    results[result.analysis_id].append(result)
            transaction.set_rollback(given["dry_run"])
        for warning in request.warnings:
            self.stderr.write(f"warning: {warning}")
        if given["format"] == "json":
            lead = min(analyses, key=_rank)
            others = [
                recording_analysis.as_json(a, results[a.pk]) for a in analyses if a is not lead
            ]
            document = recording_analysis.as_json(lead, results[lead.pk]) | {"other_runs": others}
            self.stdout.write(json.dumps(document, allow_nan=False))
        else:
            self.stdout.write("\n\n".join(_text(a, results[a.pk]) for a in analyses))


def _files(paths: list[Path]) -> Iterator[recording_analysis.File]:
    for path in paths:
        if not path.is_file():
            raise Refusal(f"{path}: no such file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise Refusal(f"{path} is larger than {MAX_FILE_BYTES >> 30} GB: split it.")
        yield str(path), path.read_bytes()


def _time(option: str, written: str | None) -> datetime | None:
    try:
        return times.parse_time(written) if written else None
    except Refusal as error:
        raise Refusal(f"In {option}, {error}.") from None


def _rank(analysis: Analysis) -> tuple[bool, float]:
    """Return a sort key that puts conclusive runs first, and among them the surest corner."""
    error = analysis.uncertainty.get("corner_period_s")
    return bool(analysis.reason), error / analysis.values["corner_period_s"] if error else math.inf


def _text(analysis: Analysis, results: list[Result]) -> str:
    length = times.describe(analysis.end - analysis.start)
    title = f"{analysis} UTC, {length}, drive {analysis.drive or 'unknown'}"
    lines = [text.table(replace(analysis_summary.table(analysis), title=title))]
    lines += [
        f"Inconclusive: {analysis.reason}."
        if analysis.reason
        else f"Polarity: {analysis.polarity}."
    ]
    if results:
        lines.append(text.table(replace(RESULTS.table(results, only=JUDGED), title="")))
    return "\n".join(lines + analysis.notes)
