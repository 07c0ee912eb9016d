"""What a package declares to have a kind of file taken in."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.conf import settings

from arraycenter import hooks
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, StationNeeded
from arraycenter.intake import archives, known_formats, tables
from arraycenter.intake.columns import Column, Parser
from arraycenter.intake.options import Options
from arraycenter.intake.rows import MAX_ROWS, Problem, Row, Table, check_rows
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.models import Import


@dataclass
class Batch:
    """One file on its way in. A loader stores the good rows and notes the others.

    It all happens in one transaction, which is rolled back for a preview or a refusal.
    """

    table: Table
    options: Options
    actor: Actor
    source: Import
    # When these same bytes were first ingested, if they ever were.
    seen: datetime | None = None
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    # By topic, what an undo will need that isn't in the history. It must be fit for JSON.
    trail: dict[str, Any] = field(default_factory=dict)

    @property
    def rows(self) -> Sequence[Row]:
        return self.table.rows

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Turn a refusal inside the block into a problem of this line, and carry on."""
        try:
            yield
        except Refusal as error:
            self.table.problems.append(self.problem(line, error))

    def problem(self, line: int, error: Refusal) -> Problem:
        """Return a refusal as a problem of this line."""
        column = getattr(error, "field", "") if self.table.place == "line" else ""
        return Problem(line, column, str(error), self.table.place, isinstance(error, StationNeeded))

    def warn(self, text: str) -> None:
        self.table.warnings.append(text)

    def as_change(self) -> hooks.RecordsChanged:
        """Return what storing this file has changed, for the receivers of its kind's hook."""
        entries = self.source.change_set.all()
        return hooks.RecordsChanged(
            self.source.kind, self.actor, entries, self.table.warnings, self.source, self
        )


@dataclass(frozen=True)
class Format:
    """A form other than a table, recognised by its content."""

    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, Options], Table]
    # As the upload page lists it.
    title: str = ""
    # Whether files of it can be put end to end. Those in one zip then make one import.
    joins: bool = False
    # Whether it may recognise other formats by mistake, as any lines of "name: value" may be.
    loose: bool = False


@dataclass(frozen=True)
class Kind:
    """A kind of file, such as the inventory: its columns, other formats and loader."""

    name: str
    summary: str
    columns: tuple[Column, ...]
    load: Callable[[Batch], None]
    formats: tuple[Format, ...] = ()
    # Reads the columns that aren't declared, for a kind whose files choose their own.
    other_columns: Parser | None = field(default=None)
    action: str = "operate"
    # For a kind that needs more than its history played backwards.
    undoing: Undoing | None = None
    # Those of `options.KIND_SPECIFIC` that it takes.
    options: tuple[str, ...] = ()
    # Is told why a file that was sent by HTTP is refused, if its sender may not read replies.
    note_refused: Callable[[Actor, str], None] | None = None
    # Returns the only station that a sender's table without that column can be of, or "".
    default_station: Callable[[Actor], str] | None = None
    # Fewer than usual, for a kind whose loader holds all of a file's records in memory.
    max_rows: int = MAX_ROWS

    @property
    def title(self) -> str:
        return self.name.replace("-", " ").capitalize()

    @property
    def all_formats(self) -> tuple[Format, ...]:
        """The kind's own formats, followed by those that higher packages add."""
        return (*self.formats, *hooks.of_kind(self.name).formats.load_all().values())

    @property
    def undoings(self) -> list[Undoing]:
        declared = [self.undoing] if self.undoing else []
        added = hooks.of_kind(self.name).undoers.load_all()
        common = hooks.undoers_of_any_kind.load_all()
        return [*declared, *added.values(), *common.values()]

    def follow(self, batch: Batch) -> None:
        """Tell the packages that work things out from this kind's records of a stored file."""
        hooks.of_kind(self.name).announce(batch.as_change())

    def read(self, content: bytes, options: Options) -> Table:
        """Read a file in the first format that recognises it, or else as a table.

        A file in a known format that this kind doesn't take is refused by that format's name.
        """
        if archives.is_archive(content):
            # An import unpacks its own files. This serves the checks that only read an inventory.
            first, *others = archives.unpack("", content, settings.MAX_FILE_BYTES).members
            if others:
                raise Refusal("this zip holds several files: unpack it, and give each of them")
            content = first.content
        form = next((form for form in self.all_formats if form.recognises(content)), None)
        if form is None or form.loose:
            known_formats.refuse_if_foreign(content, self.name)
        if form is None:
            known_formats.refuse_if_markup(content, self.name)
            return self._read_table(content, options)
        try:
            table = form.read(content, options)
        except Refusal:
            known_formats.refuse_if_foreign(content, self.name)
            raise
        check_rows(table.count, self.max_rows)
        return table

    def _read_table(self, content: bytes, options: Options) -> Table:
        try:
            return tables.read(content, self.columns, options, self.other_columns, self.max_rows)
        except Refusal as error:
            layout = getattr(error, "layout", None)
            if not (layout and any(heading.column for heading in layout.headings)):
                self._refuse_format_of_other_kind(content)
            raise

    def _refuse_format_of_other_kind(self, content: bytes) -> None:
        """Name a datalogger's own file or log, which only its decoder can tell."""
        for other in hooks.file_kinds.load_all().values():
            for form in other.all_formats if other.name != self.name else ():
                if form.title and form.recognises(content):
                    raise Refusal(
                        f"this is no table of {self.name}. It looks like a format that is "
                        f"imported as {other.name}: {form.title}"
                    ) from None

    def template(self) -> str:
        """Return a CSV file that holds only the header."""
        return ",".join(column.name for column in self.columns) + "\r\n"
