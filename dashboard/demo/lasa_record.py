"""The LASA record, moved forward so that its last week is this week, and cut off at the present."""

import csv
import io
from datetime import datetime, timedelta
from pathlib import Path

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from arraycenter.errors import Refusal
from arraycenter.hooks import file_kinds
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ImportResult, ingest
from arraycenter.periods import Period

LAST_WEEK = Period.week("1973-W26")
# Each file in the order it must go in, with its columns of time: the beginning, then any end.
FILES = {
    "inventory": ("start", "end"),
    "tolerances": (),
    "interruptions": ("start", "end"),
    "work-orders": ("opened", "completed"),
    "calibrations": ("time",),
}


def folder() -> Path:
    """Return the folder of the record's files: in this package in a wheel, or under examples/."""
    packaged = Path(__file__).parent / "lasa"
    return packaged if packaged.exists() else Path(__file__).parents[2] / "examples" / "lasa"


def shift_for(now: datetime) -> timedelta:
    return Period.week_of(now).start - LAST_WEEK.start


def moved(kind: str, now: datetime) -> bytes:
    """Return a file of the record as it would read today.

    What has not begun is left out, and what has not ended is open.
    """
    shift, out = shift_for(now), io.StringIO()
    with (folder() / f"{kind}.csv").open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        writer = csv.DictWriter(out, reader.fieldnames or [])
        writer.writeheader()
        for row in reader:
            for column in FILES[kind]:
                time = times.parse_time(row[column]) + shift if row[column] else None
                row[column] = times.iso(time) if time and time <= now else ""
            if not FILES[kind] or row[FILES[kind][0]]:
                writer.writerow(row)
    return out.getvalue().encode()


def take_in(
    kind: str, name: str, content: bytes | str, options: Options | None = None
) -> ImportResult:
    """Ingest a file, as a user would."""
    raw = content.encode() if isinstance(content, str) else content
    outcome = ingest(file_kinds.load(kind), name, raw, SERVICE, options or Options())
    if outcome.refused:
        raise Refusal(f"The demo's {name} was refused: {outcome.problems[0]}")
    return outcome


def midnight(days_ahead: int) -> datetime:
    """Return the start of the UTC day that is this many days after today."""
    return times.now().replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days_ahead)


def load() -> None:
    now = times.now()
    for kind in FILES:
        take_in(kind, f"lasa-{kind}.csv", moved(kind, now))
