"""Reading a table, however it was saved, into typed rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from itertools import islice

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import grids, headers, mapping, margins
from arraycenter.intake.columns import DAY_NUMBER, EITHER_WAY, Column, Habits, Parser, Typed
from arraycenter.intake.finding import HEADER_WITHIN as HEADER_WITHIN
from arraycenter.intake.finding import Finder
from arraycenter.intake.grids import LineRefusal
from arraycenter.intake.mapping import Heading, Layout
from arraycenter.intake.options import Options
from arraycenter.intake.rows import MAX_COLUMNS, MAX_ROWS, TOO_MANY_ROWS, Line, Table, check_cells
from arraycenter.wording import first_line


class HeaderRefusal(LineRefusal):
    """It carries the headings, so that a person can map them."""

    def __init__(self, line: int, cause: str, layout: Layout | None) -> None:
        super().__init__(line, cause)
        self.layout = layout


def read(
    content: bytes, columns: Sequence[Column], options: Options, others: Parser | None = None
) -> Table:
    """Raises Refusal for a file that can't be read at all; bad rows are in the table."""
    likely = [replace(column, aliases=column.aliases + column.guesses) for column in columns]
    table, finder = Table(), Finder(headers.spellings(likely), options)
    lines, delimiter, whole = _lines(content, finder, options, table)
    at = finder.find(lines).position
    (header_line, headings), body = lines[at], lines[at + 1 :]
    if joined := body and margins.with_parts(headings, body[0][1]):
        headings, body = joined, body[1:]
    try:
        if len(headings) > MAX_COLUMNS:
            raise Refusal(f"the file has more than {MAX_COLUMNS:,} columns")
        body = [(n, row) for n, row in body if row != headings and not margins.is_comment(row)]
        if measured := body and margins.with_units(headings, body[0][1]):
            table.warnings.append(f"line {body.pop(0)[0]} is read as the units of the columns")
        short = [n for n, cells in body if delimiter and len(cells) < len(headings)]
        cut = short[0] if not whole and len(body) > 1 and short == [body[-1][0]] else None
        check_cells(len(body) * len(headings))
        body = [(n, cells + [""] * (len(headings) - len(cells))) for n, cells in body]
        header = _match(table, headings, measured or headings, body, columns, others, options)
        margins.lift_units(header, body)
        habits = _habits(header, body, options, delimiter)
    except Refusal as error:
        raise HeaderRefusal(header_line, str(error), table.layout) from None
    table.warnings += _doubts(header, body, [] if cut else short)
    table.units = {name: source.unit for name, source in header.sources.items() if source.unit}
    for number, cells in body:
        if number == cut:
            table.refuse(number, "", "the file stops part-way through this row: is it complete?")
        elif any(cells[len(headings) :]):
            cause = f"{len(cells)} cells under {len(headings)} headings"
            hint = (
                f": put quotation marks around text that holds '{delimiter}'" if delimiter else ""
            )
            table.refuse(number, "", cause + hint)
        else:
            table.add(number, ((s.column, s.cell(cells)) for s in header.sources.values()), habits)
    _drop_total(table, body)
    table.warnings += margins.strays(header, table)
    return table


def _drop_total(table: Table, body: list[Line]) -> None:
    """Only a last row that can't be a record is taken for a total."""
    if len(body) > 1 and table.problems and table.problems[-1].line == body[-1][0]:
        line, cells = body[-1]
        if margins.is_total(cells):
            table.problems = [problem for problem in table.problems if problem.line != line]
            table.count -= 1
            table.warnings.append(f"line {line} is a total, and is left out")


def _lines(
    content: bytes, finder: Finder, options: Options, table: Table
) -> tuple[list[Line], str, bool]:
    """The rows that hold something, the delimiter if it is text, and whether its last line ends."""
    delimiter, whole = "", True
    if grids.is_workbook(content):
        sheets = grids.sheets(content)
        found: Iterable[Line] = _sheet(sheets, finder, options.sheet, table)
    else:
        if options.sheet:
            raise Refusal("this file is not a workbook, so it has no sheet to choose")
        text, table.warnings = grids.decode(content, options.encoding)
        grids.check_size(text)
        delimiter = max(
            grids.DELIMITERS, key=lambda d: finder.find(grids.text_lines(text, d)).score
        )
        found, whole = grids.text_lines(text, delimiter), text.endswith(("\n", "\r"))
    filled = (
        (number, [_trim(c) for c in cells]) for number, cells in found if any(map(_trim, cells))
    )
    lines = list(islice(filled, MAX_ROWS + HEADER_WITHIN + 1))
    if not lines:
        raise Refusal("the file is empty")
    if len(lines) > MAX_ROWS + HEADER_WITHIN:
        raise Refusal(TOO_MANY_ROWS)
    return lines, delimiter, whole


def _sheet(sheets: dict[str, list[Line]], finder: Finder, asked: str, table: Table) -> list[Line]:
    if asked:
        for name, rows in sheets.items():
            if mapping.fold(name) == mapping.fold(asked):
                return rows
        names = ", ".join(map(quoted, islice(sheets, 50)))
        raise Refusal(f"there is no sheet {quoted(asked)}; the workbook has {names}")
    title = max(sheets, key=lambda name: finder.find(sheets[name]).score, default="")
    if unread := [quoted(name) for name, rows in sheets.items() if rows and name != title]:
        table.warnings.append(
            f"read the sheet {quoted(title)}, and not {', '.join(unread[:50])}; "
            "choose another with --sheet"
        )
    return sheets.get(title, [])


def _trim(cell: str) -> str:
    return cell if isinstance(cell, Typed) else cell.strip().strip("\u200b\ufeff")


def _doubts(header: headers.Header, body: list[Line], short: list[int]) -> Iterator[str]:
    """What was read in the likeliest way, and could have been meant in another."""
    if short and len(short) < len(body):
        yield f"{first_line(short)} has fewer cells than the header; the rest are taken as empty"
    for source in header.sources.values():
        cells = ((n, source.cell(row)) for n, row in body if headers.is_time(source.column))
        if serial := next(((n, c) for n, c in cells if DAY_NUMBER.fullmatch(c)), None):
            day = source.column.parse(serial[1], Habits())
            yield f"line {serial[0]}: {serial[1]} is read as a spreadsheet date, {day:%Y-%m-%d}"


def _match(
    table: Table,
    headings: list[str],
    with_units: list[str],
    body: list[Line],
    columns: Sequence[Column],
    others: Parser | None,
    options: Options,
) -> headers.Header:
    """Decide what each heading is, and note that in the table."""
    certain, columns = headers.spellings(columns), headers.with_guesses(columns, headings)
    known, rows = headers.spellings(columns), [cells for _, cells in body]
    found: dict[int, Heading] = {}
    for position, label in enumerate(mapping.labels(headings)):
        example = next((row[position] for row in rows if row[position]), "")
        column = headers.named(headings[position], known, others)
        if example or headings[position]:
            usual = column.name if column else ""
            found[position] = Heading(label, example[:100], usual, usual)
    layout = table.layout = Layout(mapping.signature(headings), list(found.values()))
    layout.remembered = options.mapping is None and layout.signature in options.remembered
    by_hand = _by_hand(layout, found, options)
    layout.by_hand = tuple((found[position].label, column) for position, column in by_hand.items())
    layout.headings = [replace(one, column=by_hand.get(p, one.usual)) for p, one in found.items()]

    supplied = _supplied(options, rows, {p: by_hand.get(p, one.usual) for p, one in found.items()})
    columns = [replace(c, required=False) if c.name in supplied else c for c in columns]
    header = headers.match(with_units, columns, others, by_hand)
    headers.share_day(header, rows[:1000])
    used = header.columns
    layout.headings = [
        replace(one, column=by_hand.get(p, one.usual) if p in used else "")
        for p, one in found.items()
    ]
    if missing := [c.name for c in columns if c.required and c.name not in header.sources]:
        raise Refusal(_lacking(missing, headings))
    table.headings = [new or old for new, old in zip(header.written, headings, strict=True)]
    table.ignored = [headings[p] or one.label for p, one in found.items() if p not in used]
    if layout.words:
        how = "as remembered for these headings" if layout.remembered else "by hand"
        table.warnings.append(f"columns mapped {how}: {layout.words}")
    if guessed := [
        (found[p].label, name)
        for p, name in sorted(used.items())
        if p in found
        and p not in by_hand
        and found[p].usual
        and not headers.named(headings[p], certain, others)
    ]:
        table.warnings.append(f"columns guessed from their headings: {mapping.describe(guessed)}")
    if table.ignored:
        table.warnings.append(f"columns ignored: {', '.join(map(quoted, table.ignored))}")
    return header


def _supplied(options: Options, rows: list[list[str]], read_as: dict[int, str]) -> set[str]:
    """The columns that a file can do without, since an option or its station codes give them."""
    if options.station:
        return {"network", "station"}
    if "network" in read_as.values():
        return {"network"}  # The loader refuses an empty cell, and names the option.
    codes = [row[p] for p, name in read_as.items() if name == "station" for row in rows]
    return {"network"} if options.network or any("." in code for code in codes) else set()


def _lacking(missing: list[str], headings: list[str]) -> str:
    seen = ", ".join(quoted(heading, 30) for heading in headings[:20] if heading)
    advice = f"If one of them is {missing[0]}, say so with --map 'HEADING={missing[0]}'"
    if missing[0] == "network":
        advice = f"Give the network's code with --network. {advice}"
    names = f"s {', '.join(missing[:-1])} and {missing[-1]}" if missing[1:] else f" {missing[0]}"
    return f"the header lacks the column{names}; it has {seen}. {advice}"


def _by_hand(layout: Layout, found: dict[int, Heading], options: Options) -> dict[int, str]:
    positions = {mapping.fold(one.label): position for position, one in found.items()}
    chosen = {}
    pairs = options.remembered[layout.signature] if layout.remembered else options.mapping
    for heading, column in pairs or ():
        if (position := positions.get(mapping.fold(heading))) is not None:
            chosen[position] = column
        elif not layout.remembered:
            seen = ", ".join(quoted(one.label, 30) for one in layout.headings[:20])
            raise Refusal(f"there is no heading {quoted(heading)} to map; the file has {seen}")
    # The page says of every heading what it is. Most of that goes without saying.
    moot = {p for p, column in chosen.items() if found[p].usual == column}
    contested = {chosen.get(p, one.usual) for p, one in found.items() if p not in moot} - {""}
    return {p: column for p, column in chosen.items() if p not in moot or column in contested}


def _habits(
    header: headers.Header, body: list[Line], options: Options, delimiter: str
) -> dict[str, Habits]:
    timed = [source for source in header.sources.values() if headers.is_time(source.column)]
    order = options.date_order or times.date_order(s.cell(c) for s in timed for _, c in body)
    rest = [source for source in header.sources.values() if source not in timed]
    mark = _decimal_mark((source.cell(cells) for source in rest for _, cells in body), delimiter)
    return {
        name: Habits(
            _zone(source, options) if source in timed else UTC,
            order,
            mark,
            source.unit,
            options.free_text,
        )
        for name, source in header.sources.items()
    }


def _decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that the file's unmistakable numbers use; empty if that can't be told."""
    if delimiter in (",", "|"):
        return "."
    numbers = {c for c in cells if re.fullmatch(r"[+-]?\d+[.,]\d+", c) and not isinstance(c, Typed)}
    unsure = {cell for cell in numbers if EITHER_WAY.fullmatch(cell)}
    marks = {"," if "," in cell else "." for cell in numbers - unsure}
    # Without an unmistakable number, a point is a decimal one unless the file has commas too.
    marks = marks or (
        {"," if any("," in cell for cell in unsure) else "."} if delimiter == ";" else {"."}
    )
    return marks.pop() if len(marks) == 1 else ""


def _zone(source: headers.Source, options: Options) -> tzinfo:
    """The zone in the heading's brackets, else the one asked for, else UTC."""
    if re.search(r"(?i)\b(utc|gmt)$", source.unit):
        return UTC
    if source.unit and not re.search(r"(?i)yy|hh|iso", source.unit):
        try:
            return times.zone_named(re.sub(r"(?i)^(utc|gmt) ?", "", source.unit))
        except Refusal:
            if options.timezone:
                return options.zone
            raise Refusal(
                f"the column {source.column.name} is in {quoted(source.unit)}: "
                "name that time zone with --timezone"
            ) from None
    return options.zone
