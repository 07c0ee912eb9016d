"""The `check-clocks` command, which checks stations' clocks on files of continuous data."""

import json
from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from tqdm import tqdm

from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.output import text
from arraycenter.output.shape import Column, Table
from quality.clocks.analysis import results
from quality.clocks.analysis.results import Estimate
from quality.events import sites
from waveforms import spans

MOST_WARNINGS = 20

_STATIONS = (
    Column("station", kind="code"),
    Column("suspect", shown=False),
    Column("verdict", kind="state"),
    Column("since", kind="date", shown=False),
    Column("until", kind="date", shown=False),
    Column("words", "Found", "prose"),
)
_DAYS = (
    Column("station", kind="code"),
    Column("date", kind="date"),
    Column("clock_error_s", "Stamp minus true time", "number", "s", 2),
    Column("uncertainty_s", "Uncertainty", "number", "s", 2),
    Column("verdict", kind="state"),
    Column("neighbours", kind="count"),
    Column("words", shown=False),
)

Estimates = dict[str, dict[date, Estimate]]


class Command(base.Command):
    help = "Check stations' clocks, day by day, from the noise that neighbours share."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "paths", metavar="PATH", nargs="+", type=Path, help="miniSEED files, or folders of them"
        )
        parser.add_argument(
            "--inventory",
            action="append",
            default=[],
            metavar="FILE",
            type=Path,
            help="StationXML or a table, in place of the stored inventory",
        )
        parser.add_argument("--format", choices=["text", "json"], default="text")

    def handle(self, *args: Any, **given: Any) -> None:
        estimates = self._check(given["paths"], [_read(path) for path in given["inventory"]])
        stations, days = _stations(estimates), _days(estimates)
        if given["format"] == "json":
            whole = {"stations": stations.as_json(), "days": days.as_json()}
            self.stdout.write(json.dumps(whole, allow_nan=False))
            return
        if failed := [row for row in days.rows if row["verdict"] == results.FAILED]:
            self.stdout.write(text.table(Table("days", "Days with a wrong clock", _DAYS, failed)))
            self.stdout.write("")
        self.stdout.write(text.table(stations))

    def _check(self, paths: list[Path], inventory: list[tuple[str, bytes]]) -> Estimates:
        from quality.clocks.analysis.survey import Survey
        from quality.clocks.files import Recordings

        recordings = Recordings(paths)
        try:
            if not (dates := recordings.dates):
                raise Refusal("The files hold no continuous miniSEED. It takes some days of it.")
            positions = _positions(inventory, recordings.channels, dates[len(dates) // 2])
            survey = Survey()
            for day in tqdm(dates, desc="Correlating", unit="day", disable=None, leave=False):
                recordings.add_to(survey, day, positions)
        finally:
            self._warn(list(dict.fromkeys(recordings.warnings)))
        return survey.solve()

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings[:MOST_WARNINGS]:
            self.stderr.write(f"Warning: {warning}.")
        if len(warnings) > MOST_WARNINGS:
            self.stderr.write(f"More warnings: {len(warnings) - MOST_WARNINGS:,}.")


def _read(path: Path) -> tuple[str, bytes]:
    if not path.is_file():
        raise Refusal(f"{path}: no such file.")
    if path.stat().st_size > settings.MAX_FILE_BYTES:
        raise Refusal(f"{path} is larger than {settings.MAX_FILE_BYTES >> 20:,} MB: split it.")
    try:
        return str(path), path.read_bytes()
    except OSError as error:
        raise Refusal(f"{path} can't be read: {error.strerror}.") from error


def _positions(
    inventory: list[tuple[str, bytes]], channels: set[str], day: date
) -> dict[str, tuple[float, float]]:
    """Return the latitude and longitude of each station that has them, or refuse if none has."""
    time = spans.moment(spans.midnight(day))
    found = (
        sites.from_files(inventory, channels, time) if inventory else sites.stored(channels, time)
    )
    positions = {
        sites.station_of(code): (site.latitude, site.longitude)
        for code, site in sorted(found.items())
        if site.latitude is not None and site.longitude is not None
    }
    if not positions:
        raise Refusal(
            f"The inventory has no position for {sites.station_of(min(channels))}, or any other "
            "station in the files. Name one that has, with --inventory."
        )
    return positions


def _stations(estimates: Estimates) -> Table:
    rows = []
    for station, days in estimates.items():
        summary = results.summarise(days)
        rows.append({"station": station, "suspect": summary.suspect, **vars(summary)})
    return Table("stations", "Clocks", _STATIONS, rows)


def _days(estimates: Estimates) -> Table:
    """Return a row for every station on every date on which any station has data."""
    dates = sorted({day for days in estimates.values() for day in days})
    rows = []
    for station, days in estimates.items():
        for day in dates:
            estimate = days.get(day, Estimate(obstacle=results.NO_DATA))
            rows.append(
                {
                    "station": station,
                    "date": day,
                    "clock_error_s": estimate.error_s,
                    "uncertainty_s": estimate.uncertainty_s,
                    "verdict": estimate.verdict,
                    "neighbours": estimate.neighbours,
                    "words": estimate.words,
                }
            )
    return Table("days", "Days", _DAYS, rows)
