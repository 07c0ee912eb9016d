"""The columns and helpers that files of work orders, equipment and routines share."""

from datetime import date, datetime

from arraycenter.intake import columns
from arraycenter.intake.columns import Column, text
from arraycenter.intake.kinds import Batch
from maintenance.models import Priority

_OTHER_NAMES = {
    "urgent": ("critical", "emergency", "highest", "1", "p1"),
    "high": ("major", "2", "p2"),
    "normal": ("medium", "med", "routine", "3", "p3"),
    "low": ("lowest", "minor", "4", "p4", "5", "p5"),
}


def day(time: datetime | None, batch: Batch) -> date | None:
    """Return the date as it was written, in the file's time zone."""
    return time.astimezone(batch.options.zone).date() if time else None


def warn_of(batch: Batch, lines: list[int], words: str) -> None:
    """Give one warning for all these lines, if there are any."""
    if lines:
        batch.warn(f"{words}: {len(lines):,} of them, the first on line {lines[0]}")


PRIORITY = Column(
    "priority",
    columns.choice(
        Priority.values, {other: name for name, others in _OTHER_NAMES.items() for other in others}
    ),
    "Urgent, high, normal or low; or 1 to 4, in that order.",
)
ASSIGNEE = Column("assignee", text(150), "A user name.", aliases=("assigned to",))
CATEGORY = Column("category", text(100), "Such as System, Subassembly or Component.")
SYSTEM = Column("system", text(100), "A family of channels or equipment, such as BB or Power.")
DESCRIPTION = Column(
    "description", text(10_000, lines=True), "The details.", aliases=("details", "notes")
)
