"""Telling a file's kind by its content."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from django.conf import settings

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, StationNeeded
from arraycenter.hooks import file_kinds
from arraycenter.intake import archives, headers, known_formats, mapping, raw_rows, workbooks
from arraycenter.intake.header_search import HEADER_WITHIN
from arraycenter.intake.kinds import Kind
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.intake.text_files import Text
from arraycenter.models import ColumnMapping

ADVICE = "set the folder's kind"
# Those of a workbook in which a header is looked for.
MAX_SHEETS = 200


class Unrecognised(Refusal):
    """The content is of no kind at all, as opposed to a bad file of some kind."""


class UnrecognisedWithoutStation(Unrecognised, StationNeeded):
    """The content would be a table of some kind if its station were given."""


def kind_of(content: bytes, options: Options, actor: Actor) -> Kind:
    """Return the file's kind, among those that the actor may send.

    A table whose columns fit two kinds equally well is refused, and so is a zip of several kinds.
    """
    if not archives.is_archive(content):
        return _kind_of_file(content, options, actor)
    kinds: dict[str, Kind] = {}
    unrecognised = []
    for member in archives.unpack("", content, settings.MAX_FILE_BYTES).members:
        try:
            kind = _kind_of_file(member.content, options, actor)
        except Unrecognised as error:
            unrecognised.append(error)  # Beside others, the import names it as it refuses it.
        else:
            kinds[kind.name] = kind
    if not kinds:
        raise unrecognised[0]
    if len(kinds) > 1:
        raise Refusal(f"the zip holds files of {' and '.join(kinds)}: pack each kind apart")
    return kinds.popitem()[1]


def _kind_of_file(content: bytes, options: Options, actor: Actor) -> Kind:
    kinds = [kind for kind in file_kinds.load_all().values() if actor.may(kind.action)]
    known = known_formats.identify(content)
    if taking := [kind for kind in kinds if known and kind.name in known.kinds]:
        kinds = taking
    elif known:
        kinds = [kind for kind in kinds if not any(form.loose for form in kind.all_formats)]
    recognising = [
        kind for kind in kinds if any(form.recognises(content) for form in kind.all_formats)
    ]
    if len(recognising) > 1:
        # Status takes nearly any "name: value" lines, and so much YAML. It is asked last.
        recognising.sort(key=lambda kind: kind.other_columns is not None)
        trial = replace(options, dry_run=True)
        recognising = [
            kind for kind in recognising if not ingest(kind, "", content, actor, trial).refused
        ] or recognising
    if recognising:
        return recognising[0]
    if known:
        raise Unrecognised(str(known.refusal("")))
    lines = _first_lines(content, options)
    return _by_mapping(kinds, lines) or _by_header(kinds, lines, options)


def _first_lines(content: bytes, options: Options) -> list[list[str]]:
    """Return the cells of each line that could be a header, in every way to read it."""
    if raw_rows.is_workbook(content):
        sheets = islice(workbooks.open_sheets(content).values(), MAX_SHEETS)
        return [cells for sheet in sheets for _, cells in islice(sheet, HEADER_WITHIN)]
    lines: list[list[str]] = []
    try:
        text = "".join(islice(Text(content, options.encoding).pieces(), 4))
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
    """Return the one kind for which someone has mapped just these headings, if any."""
    signatures = {mapping.signature(cells) for cells in lines}
    mapped = {
        k for k, s in ColumnMapping.objects.values_list("kind", "signature") if s in signatures
    }
    matching = [kind for kind in kinds if kind.name in mapped]
    return matching[0] if len(matching) == 1 else None


def _by_header(kinds: list[Kind], lines: list[list[str]], options: Options) -> Kind:
    """Return, of the kinds whose required columns are there, the one that knows most columns."""
    supplied = {"network", "station"} if options.station else set()
    candidates = [cells for cells in lines if len(cells) > 1]
    fits: list[_Fit] = []
    lacks_only_station = False
    for kind in kinds:
        spellings = headers.spellings(kind.columns)
        required = {column.name for column in kind.columns if column.required} - supplied
        # A line with one familiar word is no header, unless the kind takes any column.
        fewest_columns = 1 if kind.other_columns else 2
        for cells in candidates:
            named = headers.recognised(cells, spellings)
            if named and required - named == {"station"}:
                lacks_only_station = True
            if named >= required and len(named) >= fewest_columns:
                fits.append(_Fit((len(named), len(required)), kind, cells))
    if not fits:
        raise _no_kind_fits(kinds, lacks_only_station)
    return _best_fit(fits)


class _Fit(NamedTuple):
    """A line that could be a kind's header, scored by its known and its required columns."""

    score: tuple[int, int]
    kind: Kind
    header: list[str]


def _no_kind_fits(kinds: list[Kind], lacks_only_station: bool) -> Unrecognised:
    tried = kinds[0].name if len(kinds) == 1 else "any kind of file"
    cause = f"the content is in no known format, and is no table with the columns of {tried}"
    if lacks_only_station:
        advice = "A table without a station column needs --station."
        return UnrecognisedWithoutStation(f"{cause}\n{advice}")
    return Unrecognised(cause)


def _best_fit(fits: list[_Fit]) -> Kind:
    """Return the kind with the best score, or refuse the file if another could be meant."""
    best = max(fits, key=lambda fit: fit.score)
    for score, kind, header in fits:
        if kind is best.kind:
            continue
        if score == best.score or (header == best.header and _rival(kind, best.kind, header)):
            raise Refusal(f"by its columns this could be {best.kind.name} or {kind.name}: {ADVICE}")
    return best.kind


def _rival(kind: Kind, chosen: Kind, header: list[str]) -> bool:
    """Return whether a kind that takes any column needs one that the chosen kind would ignore.

    Status with a GPS position has most of an inventory's columns, and a time.
    """
    needed = headers.spellings([column for column in kind.columns if column.required])
    chosen_spellings = headers.spellings(chosen.columns)
    return bool(kind.other_columns) and any(
        headers.recognised([cell], needed) - {"station"}
        and not headers.recognised([cell], chosen_spellings)
        for cell in header
    )
