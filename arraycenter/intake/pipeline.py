"""The one intake: read → typed rows → validate → preview → commit."""

import hashlib
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import islice
from typing import Any

from django.conf import settings
from django.db import transaction

from arraycenter import history, hooks
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, StationNeeded
from arraycenter.home import write_whole
from arraycenter.intake import archives, headers, option_hints, saved_mappings
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.mapping import Layout
from arraycenter.intake.options import KIND_SPECIFIC, Options
from arraycenter.intake.rows import Problem, Row, Table
from arraycenter.intake.tables import HeaderRefusal
from arraycenter.locks import acquire_lock, import_lock
from arraycenter.models import Change, Import, UndoRecord
from arraycenter.wording import counted, printable

PREVIEW_ROWS = 10
MAX_WARNINGS = 50


@dataclass
class ImportResult:
    """What became of one file: its counts, problems and warnings, and rows for a preview."""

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
    # Of a table whose header was found, even if it was then refused.
    layout: Layout | None = None
    first_rows: list[Row] = field(default_factory=list)
    first_updates: list[Change] = field(default_factory=list)
    # The bad rows beyond those that `problems` lists.
    unlisted: int = field(default=0, kw_only=True)

    @property
    def stored(self) -> bool:
        return not (self.refused or self.dry_run)

    @property
    def bad_rows(self) -> int:
        return len({problem.line for problem in self.problems}) + self.unlisted if self.rows else 0

    @property
    def good_rows(self) -> int:
        return self.rows - self.bad_rows

    @property
    def summary(self) -> str:
        rows = counted(self.rows, "row")
        if self.refused:
            count = f"{self.bad_rows:,} of {rows} refused. " if self.rows else ""
            return f"{count}Nothing was stored."
        skipped = f", {self.bad_rows:,} skipped" if self.problems else ""
        return (
            f"{rows} read{skipped}. Records: {self.created:,} new, "
            f"{self.updated:,} updated, {self.unchanged:,} unchanged."
            + (" Dry run: nothing was stored." if self.dry_run else "")
        )

    def page_wordings(self) -> dict[str, str]:
        """Return the page's wording of each message that names an option, by the command's."""
        messages = [*self.warnings, *(problem.cause for problem in self.problems)]
        return {
            message: message.page_wording
            for message in messages
            if isinstance(message, option_hints.Hint)
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "name": self.name,
            "stored": self.stored,
            "summary": self.summary,
            "rows": self.rows,
            "created": self.created,
            "updated": self.updated,
            "unchanged": self.unchanged,
            "errors": [problem.as_json() for problem in self.problems],
            "warnings": self.warnings,
            "import": self.source.pk if self.source else None,
            "columns": self.layout.as_json() if self.layout else [],
        }


def ingest(kind: Kind, name: str, content: bytes, actor: Actor, options: Options) -> ImportResult:
    """Take in one file, whole or not at all. What is wrong with it is in the outcome."""
    name = printable(name)[-255:] or kind.name
    if len(content) <= settings.MAX_FILE_BYTES and archives.is_archive(content):
        # It comes back here with each of the files in the archive.
        from arraycenter.intake import archive_imports

        return archive_imports.ingest(kind, name, content, actor, options)
    outcome = ImportResult(kind.name, name, options.dry_run)
    try:
        if len(content) > settings.MAX_FILE_BYTES:
            raise Refusal(f"the file is larger than {settings.MAX_FILE_BYTES >> 20} MB: split it")
        for option in KIND_SPECIFIC:
            if getattr(options, option) and option not in kind.options:
                raise Refusal(f"a file of {kind.name} takes no --{option.replace('_', '-')}")
        table, options = _read(kind, content, actor, options)
        outcome.layout = table.layout
        _check_kind(kind, table, options)
    except Refusal as error:
        line, needs_station = getattr(error, "line", None), isinstance(error, StationNeeded)
        outcome.problems = [Problem(line, "", str(error), needs_station=needs_station)]
        outcome.layout = getattr(error, "layout", outcome.layout)
        outcome.refused = True
        return outcome
    with transaction.atomic():
        acquire_lock(import_lock(kind.name))
        _store(kind, content, table, actor, options, outcome)
        if outcome.stored and table.layout and options.mapping is not None:
            saved_mappings.remember(kind.name, table.layout, actor)
    return outcome


def _read(kind: Kind, content: bytes, actor: Actor, options: Options) -> tuple[Table, Options]:
    """Return the file's rows and the options, which gain a station if only one can be meant."""
    try:
        return kind.read(content, saved_mappings.with_remembered(kind.name, options)), options
    except HeaderRefusal as error:
        lacks_station = "station" in option_hints.options_of([str(error)])
        station = kind.default_station(actor) if kind.default_station and lacks_station else ""
        if not station:
            raise
    options = replace(options, station=station)
    table = kind.read(content, saved_mappings.with_remembered(kind.name, options))
    table.warnings.append(f"the file names no station, and is taken for the only one, {station}")
    return table, options


@transaction.atomic
def _store(
    kind: Kind, content: bytes, table: Table, actor: Actor, options: Options, outcome: ImportResult
) -> None:
    digest = hashlib.sha256(content).hexdigest()
    earlier, seen = _earlier_imports(kind, digest)
    source = Import.objects.create(
        kind=kind.name, name=outcome.name, actor=actor.name, digest=digest, size=len(content)
    )
    batch = Batch(table, options, actor, source, seen)
    with history.caused_by(source):
        _load(kind, batch)
        _fill_in_result(outcome, batch)
        changed = bool(batch.created or batch.updated)
        # A file that came in before and changes nothing is not listed a second time.
        if not outcome.stored or (earlier and not changed):
            transaction.set_rollback(True)
            outcome.source = earlier
            return
        if changed:
            kind.follow(batch)
            # The receivers may have added some.
            outcome.warnings = _first_warnings(table)
    outcome.source = source
    source.outcome = outcome.as_json() | {"page_wordings": outcome.page_wordings()}
    source.save()
    UndoRecord.objects.bulk_create(UndoRecord.pack(source, *item) for item in batch.trail.items())
    source.path.parent.mkdir(exist_ok=True)
    write_whole(source.path, content)


def _earlier_imports(kind: Kind, digest: str) -> tuple[Import | None, datetime | None]:
    """Return the first import of these bytes that is in force, and when they first came in.

    An import that was only partly undone still counts for the time.
    """
    same = Import.everything.filter(kind=kind.name, digest=digest).order_by("pk")
    in_force = next((item for item in same if not item.undone), None)
    first_seen = next((item.time for item in same if item.state != "undone"), None)
    return in_force, first_seen


def _load(kind: Kind, batch: Batch) -> None:
    """Run the kind's loader while its undoers note what an undo will need."""
    with ExitStack() as stack:
        if not batch.options.dry_run:
            for undoing in kind.undoings:
                stack.enter_context(undoing.noting(batch))
        kind.load(batch)


def _check_kind(kind: Kind, table: Table, options: Options) -> None:
    """Refuse a file whose headings fit another kind far better.

    An inventory has a station and a start, and would otherwise pass for a log of outages.
    """
    if options.mapping and table.layout is None:
        raise Refusal("this file is not a table, so it has no columns to map")
    if len(table.ignored) < 3 or (table.layout and table.layout.by_hand):
        return
    used = len(table.headings) - len(table.ignored)
    for other in hooks.file_kinds.load_all().values():
        named = headers.recognised(table.headings, headers.spellings(other.columns))
        if len(named) >= used + 3 and named >= {c.name for c in other.columns if c.required}:
            raise Refusal(
                f"by its columns this is a file of the kind {other.name}, not {kind.name}"
            )


def _first_warnings(table: Table) -> list[str]:
    """Return up to `MAX_WARNINGS` of the table's warnings, and a count of any others."""
    warnings = table.warnings[:MAX_WARNINGS]
    if len(table.warnings) > MAX_WARNINGS:
        warnings.append(f"and {len(table.warnings) - MAX_WARNINGS:,} more warnings")
    if table.unlisted:
        warnings.append(f"rows with problems that are not listed: {table.unlisted:,}")
    return warnings


def _fill_in_result(outcome: ImportResult, batch: Batch) -> None:
    table = batch.table
    outcome.rows, outcome.unlisted = table.count, table.unlisted
    outcome.problems = sorted(dict.fromkeys(table.problems), key=lambda problem: problem.line or 0)
    outcome.warnings = _first_warnings(table)
    outcome.refused = bool(outcome.problems) and not (
        batch.options.skip_invalid and outcome.good_rows
    )
    if not outcome.refused:
        outcome.created, outcome.updated = batch.created, batch.updated
        outcome.unchanged = batch.unchanged
    bad = {problem.line for problem in outcome.problems}
    good = (row for row in table.rows if row.line not in bad) if outcome.good_rows else ()
    outcome.first_rows = list(islice(good, PREVIEW_ROWS))
    updates = batch.source.change_set.filter(action=Change.Action.UPDATED).order_by("pk")
    outcome.first_updates = list(updates[:PREVIEW_ROWS])
