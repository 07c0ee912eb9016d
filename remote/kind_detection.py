"""Telling a file's kind by its content."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, StationNeeded
from arraycenter.hooks import file_kinds
from arraycenter.intake import headers, mapping, raw_rows
from arraycenter.intake.header_search import HEADER_WITHIN
from arraycenter.intake.kinds import Kind
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.models import ColumnMapping

ADVICE = "set the folder's kind"


class Unrecognised(Refusal):
    """The content is of no kind at all, as opposed to a bad file of some kind."""


class UnrecognisedWithoutStation(Unrecognised, StationNeeded):
    """The content would be a table of some kind if its station were given."""


def kind_of(content: bytes, options: Options, actor: Actor) -> Kind:
    """Among the kinds that the actor may send. A file that could be of two is refused."""
    every = file_kinds.load_all()
    kinds = [kind for kind in every.values() if actor.may(kind.action)]
    own = [kind for kind in kinds if any(form.recognises(content) for form in kind.all_formats)]
    if len(own) > 1:
        # Status takes nearly any "name: value" lines, and so much YAML. It is asked last.
        own.sort(key=lambda kind: kind.other_columns is not None)
        trial = replace(options, dry_run=True)
        own = [kind for kind in own if not ingest(kind, "", content, actor, trial).refused] or own
    if own:
        return own[0]
    lines = _first_lines(content, options)
    return _by_mapping(kinds, lines) or _by_header(kinds, lines, options)


def _first_lines(content: bytes, options: Options) -> list[list[str]]:
    """Every way to read each line that could be a header."""
    if raw_rows.is_workbook(content):
        return [
            cells for rows in raw_rows.sheets(content).values() for _, cells in rows[:HEADER_WITHIN]
        ]
    lines: list[list[str]] = []
    try:
        text = raw_rows.decode(content, options.encoding)[0][: 2**20]
    except raw_rows.LineRefusal:
        text = content[: 2**20].decode(errors="replace")
    except Refusal:
        return []
    for delimiter in raw_rows.DELIMITERS:
        with suppress(Refusal):
            for _, cells in islice(raw_rows.text_lines(text, delimiter), HEADER_WITHIN):
                lines.append(cells[: raw_rows.MAX_COLUMNS])
    return lines


def _by_mapping(kinds: list[Kind], lines: list[list[str]]) -> Kind | None:
    """The one kind for which someone has mapped just these headings."""
    signatures = {mapping.signature(cells) for cells in lines}
    mapped = {
        k for k, s in ColumnMapping.objects.values_list("kind", "signature") if s in signatures
    }
    found = [kind for kind in kinds if kind.name in mapped]
    return found[0] if len(found) == 1 else None


def _by_header(kinds: list[Kind], lines: list[list[str]], options: Options) -> Kind:
    """Of the kinds whose required columns are there, the one that knows most of the columns."""
    supplied = {"network", "station"} if options.station else set()
    fits: list[tuple[tuple[int, int], Kind, list[str]]] = []
    stationless = False
    for kind in kinds:
        known = headers.spellings(kind.columns)
        required = {column.name for column in kind.columns if column.required} - supplied
        for cells in (cells for cells in lines if len(cells) > 1):
            named = headers.recognised(cells, known)
            stationless |= bool(named) and required - named == {"station"}
            # A line with one familiar word is no header, unless the kind takes any column.
            if named >= required and len(named) > (0 if kind.other_columns else 1):
                fits.append(((len(named), len(required)), kind, cells))
    if not fits:
        tried = kinds[0].name if len(kinds) == 1 else "any kind of file"
        cause = f"the content is in no known format, and is no table with the columns of {tried}"
        if stationless:
            advice = "A table without a station column needs --station."
            raise UnrecognisedWithoutStation(f"{cause}\n{advice}")
        raise Unrecognised(cause)
    best, chosen, header = max(fits, key=lambda fit: fit[0])
    for score, kind, cells in fits:
        if kind is not chosen and (
            score == best or (cells == header and _rival(kind, chosen, cells))
        ):
            raise Refusal(f"by its columns this could be {chosen.name} or {kind.name}: {ADVICE}")
    return chosen


def _rival(kind: Kind, chosen: Kind, header: list[str]) -> bool:
    """Whether a kind that takes any column needs one that the chosen kind would ignore.

    Status with a GPS position has most of an inventory's columns, and a time.
    """
    needed = headers.spellings([column for column in kind.columns if column.required])
    known = headers.spellings(chosen.columns)
    return bool(kind.other_columns) and any(
        headers.recognised([cell], needed) - {"station"} and not headers.recognised([cell], known)
        for cell in header
    )
