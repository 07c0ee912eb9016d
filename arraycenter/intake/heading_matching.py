"""Deciding what each of a table's headings is: by its name, by a guess, or by a mapping."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import headers, mapping
from arraycenter.intake.columns import Column, Parser
from arraycenter.intake.mapping import Heading, Layout
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table


def match(
    table: Table,
    headings: list[str],
    with_units: list[str],
    rows: list[list[str]],
    columns: Sequence[Column],
    others: Parser | None,
    options: Options,
) -> headers.Header:
    """`table.layout` is kept up to date at each step, so that a refusal can show it."""
    certain, columns = headers.spellings(columns), headers.with_guesses(columns, headings)
    found = _by_name(headings, rows, headers.spellings(columns), others)
    layout = table.layout = Layout(mapping.signature(headings), list(found.values()))
    layout.remembered = options.mapping is None and layout.signature in options.remembered

    by_hand = _by_hand(layout, found, options)
    read_as = {position: by_hand.get(position, one.usual) for position, one in found.items()}
    layout.by_hand = tuple((found[position].label, column) for position, column in by_hand.items())
    layout.headings = [replace(one, column=read_as[p]) for p, one in found.items()]

    supplied = _supplied(options, rows, read_as)
    columns = [replace(c, required=False) if c.name in supplied else c for c in columns]
    header = headers.match(with_units, columns, others, by_hand)
    headers.share_day(header, rows[:1000])
    used = header.columns
    layout.headings = [
        replace(one, column=read_as[p] if p in used else "") for p, one in found.items()
    ]
    if missing := [c.name for c in columns if c.required and c.name not in header.sources]:
        raise Refusal(_lacking(missing, headings))

    table.headings = [new or old for new, old in zip(header.written, headings, strict=True)]
    table.ignored = [headings[p] or one.label for p, one in found.items() if p not in used]
    guessed = [
        (one.label, used[p])
        for p, one in found.items()
        if p in used and p not in by_hand and one.usual
        if not headers.column_for(headings[p], certain, others)
    ]
    table.warnings += _warnings(layout, guessed, table.ignored)
    return header


def _by_name(
    headings: list[str], rows: list[list[str]], known: dict[str, Column], others: Parser | None
) -> dict[int, Heading]:
    """By position, every column of the file that has a heading or a value."""
    found = {}
    for position, label in enumerate(mapping.labels(headings)):
        example = next((row[position] for row in rows if row[position]), "")
        if example or headings[position]:
            column = headers.column_for(headings[position], known, others)
            usual = column.name if column else ""
            found[position] = Heading(label, example[:100], usual, usual)
    return found


def _warnings(layout: Layout, guessed: list[tuple[str, str]], ignored: list[str]) -> Iterator[str]:
    if layout.description:
        how = "as remembered for these headings" if layout.remembered else "by hand"
        yield f"columns mapped {how}: {layout.description}"
    if guessed:
        yield f"columns guessed from their headings: {mapping.describe(guessed)}"
    if ignored:
        yield f"columns ignored: {', '.join(map(quoted, ignored))}"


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
