"""The one intake: read → typed rows → validate → preview → commit."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any

from django.conf import settings
from django.db import transaction

from arraycenter import database, extensions
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.home import write_whole
from arraycenter.intake import headers
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Problem, Row, Table
from arraycenter.models import Change, Import

PREVIEW_ROWS = 10
MAX_WARNINGS = 50


@dataclass
class Outcome:
    kind: str
    name: str
    dry_run: bool
    refused: bool = False
    rows: int = 0
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    source: Import | None = None
    first_rows: list[Row] = field(default_factory=list)
    first_updates: list[Change] = field(default_factory=list)

    @property
    def bad_rows(self) -> int:
        return len({problem.line for problem in self.problems}) if self.rows else 0

    @property
    def good_rows(self) -> int:
        return self.rows - self.bad_rows

    @property
    def summary(self) -> str:
        if self.refused:
            count = f"{self.bad_rows:,} of {_rows(self.rows)} refused. " if self.rows else ""
            return f"{count}Nothing was stored."
        skipped = f", {self.bad_rows:,} skipped" if self.problems else ""
        return (
            f"{_rows(self.rows)} read{skipped}. Records: {self.created:,} new, "
            f"{self.updated:,} updated, {self.unchanged:,} unchanged."
            + (" Dry run: nothing was stored." if self.dry_run else "")
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "name": self.name,
            "stored": not (self.refused or self.dry_run),
            "summary": self.summary,
            "rows": self.rows,
            "created": self.created,
            "updated": self.updated,
            "unchanged": self.unchanged,
            "errors": [asdict(problem) for problem in self.problems],
            "warnings": self.warnings,
        }


def ingest(kind: Kind, name: str, content: bytes, actor: Actor, options: Options) -> Outcome:
    """Take in one file, whole or not at all. What is wrong with it is in the outcome."""
    name = "".join(c for c in name if c.isprintable())[-255:] or kind.name
    outcome = Outcome(kind.name, name, options.dry_run)
    try:
        if len(content) > settings.MAX_FILE_BYTES:
            raise Refusal(f"the file is larger than {settings.MAX_FILE_BYTES >> 20} MB: split it")
        table = kind.read(content, options)
        _check_kind(kind, table)
    except Refusal as error:
        outcome.problems = [Problem(getattr(error, "line", None), "", str(error))]
        outcome.refused = True
        return outcome
    with transaction.atomic():
        database.take_turn(f"ingest {kind.name}")
        digest = hashlib.sha256(content).hexdigest()
        earlier = Import.objects.filter(kind=kind.name, digest=digest).order_by("pk").first()
        source = Import.objects.create(
            kind=kind.name, name=name, actor=actor.name, digest=digest, size=len(content)
        )
        batch = Batch(table, options, actor, source, seen=earlier.time if earlier else None)
        kind.load(batch)
        _describe(outcome, batch)
        changed = bool(batch.created or batch.updated)
        if outcome.refused or options.dry_run or (earlier and not changed):
            transaction.set_rollback(True)
            outcome.source = earlier
            return outcome
        if changed:
            for point in (f"after-{kind.name}", "after-ingest"):
                for follow in extensions.load_all(point).values():
                    follow(batch)
        source.outcome, outcome.source = outcome.as_json(), source
        source.save()
        source.path.parent.mkdir(exist_ok=True)
        write_whole(source.path, content)
    return outcome


def _check_kind(kind: Kind, table: Table) -> None:
    """An inventory has a station and a start, and would otherwise pass for a log of outages."""
    if len(table.ignored) < 3:
        return
    used = len(table.headings) - len(table.ignored)
    for other in extensions.load_all("kinds").values():
        named = headers.recognised(table.headings, headers.spellings(other.columns))
        if len(named) >= used + 3 and named >= {c.name for c in other.columns if c.required}:
            raise Refusal(
                f"by its columns this is a file of the kind {other.name}, not {kind.name}"
            )


def _describe(outcome: Outcome, batch: Batch) -> None:
    table = batch.table
    outcome.rows = table.count
    outcome.problems = sorted(dict.fromkeys(table.problems), key=lambda problem: problem.line or 0)
    outcome.warnings = table.warnings[:MAX_WARNINGS]
    if len(table.warnings) > MAX_WARNINGS:
        outcome.warnings.append(f"and {len(table.warnings) - MAX_WARNINGS:,} more warnings")
    outcome.refused = bool(outcome.problems) and not (
        batch.options.skip_invalid and outcome.good_rows
    )
    if not outcome.refused:
        outcome.created, outcome.updated = batch.created, batch.updated
        outcome.unchanged = batch.unchanged
    bad = {problem.line for problem in outcome.problems}
    outcome.first_rows = [row for row in table.rows if row.line not in bad][:PREVIEW_ROWS]
    updates = batch.source.change_set.filter(action=Change.Action.UPDATED).order_by("pk")
    outcome.first_updates = list(updates[:PREVIEW_ROWS])


def _rows(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"
