"""Deciding what each of a table's headings is: by its name, by a guess, or by a mapping."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import headers, mapping, option_hints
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
    """Return the table's header, or refuse one that lacks a required column.

    `table.layout` is kept up to date at each step, so that a refusal can show it.
    """
    certain = headers.spellings(columns)
    columns = headers.with_guesses(columns, headings)
    by_position = _by_name(headings, rows, headers.spellings(columns), others)
    layout = table.layout = Layout(mapping.signature(headings), list(by_position.values()))
    layout.remembered = options.mapping is None and layout.signature in options.remembered

    by_hand = _by_hand(layout, by_position, options)
    read_as = {
        position: by_hand.get(position, heading.usual) for position, heading in by_position.items()
    }
    layout.by_hand = tuple(
        (by_position[position].label, column) for position, column in by_hand.items()
    )
    layout.headings = _assigned(by_position, read_as)

    columns = _made_optional(columns, _supplied(options, rows, read_as))
    columns = _made_optional(columns, _in_full_codes(columns, rows[:1000], read_as))
    header = headers.match(with_units, columns, others, by_hand)
    headers.share_day(header, rows[:1000])
    used = header.columns
    layout.headings = _assigned(
        by_position, {position: read_as.get(position, "") for position in used}
    )
    _check_required(columns, header, headings)

    table.headings = [new or old for new, old in zip(header.written, headings, strict=True)]
    table.ignored = [
        headings[position] or heading.label
        for position, heading in by_position.items()
        if position not in used and position not in header.zone_positions
    ]
    guessed = []
    for position, heading in by_position.items():
        read_by_name = position in used and position not in by_hand and heading.usual
        if read_by_name and not headers.column_for(headings[position], certain, others):
            guessed.append((heading.label, used[position]))
    table.warnings += _warnings(layout, guessed, table.ignored)
    return header


def _assigned(by_position: dict[int, Heading], read_as: dict[int, str]) -> list[Heading]:
    """Return the headings, each with the column that its position is read as, if any."""
    return [
        replace(heading, column=read_as.get(position, ""))
        for position, heading in by_position.items()
    ]


def _made_optional(columns: Sequence[Column], names: set[str]) -> list[Column]:
    return [
        replace(column, required=False) if column.name in names else column for column in columns
    ]


def _check_required(columns: Sequence[Column], header: headers.Header, headings: list[str]) -> None:
    required = [column.name for column in columns if column.required]
    if missing := [name for name in required if name not in header.sources]:
        raise Refusal(_describe_missing(missing, headings))


def _by_name(
    headings: list[str], rows: list[list[str]], known: dict[str, Column], others: Parser | None
) -> dict[int, Heading]:
    """Return each column of the file that has a heading or a value, by its position."""
    by_position = {}
    for position, label in enumerate(mapping.labels(headings)):
        example = next((row[position] for row in rows if row[position]), "")
        if example or headings[position]:
            column = headers.column_for(headings[position], known, others)
            usual = column.name if column else ""
            by_position[position] = Heading(label, example[:100], usual, usual)
    return by_position


def _warnings(layout: Layout, guessed: list[tuple[str, str]], ignored: list[str]) -> Iterator[str]:
    if layout.description:
        how = "as remembered for these headings" if layout.remembered else "by hand"
        yield f"columns mapped {how}: {layout.description}"
    if guessed:
        yield f"columns guessed from their headings: {mapping.describe(guessed)}"
    if ignored:
        yield f"columns ignored: {', '.join(map(quoted, ignored))}"


def _supplied(options: Options, rows: list[list[str]], read_as: dict[int, str]) -> set[str]:
    """Return the columns that the file needn't have, as an option or its codes give them."""
    if options.station:
        return {"network", "station"}
    if "network" in read_as.values():
        return {"network"}  # The loader refuses an empty cell, and names the option.
    codes = [row[p] for p, name in read_as.items() if name == "station" for row in rows]
    return {"network"} if options.network or any("." in code for code in codes) else set()


def _in_full_codes(
    columns: Sequence[Column], rows: Sequence[list[str]], read_as: dict[int, str]
) -> set[str]:
    """Return the columns that the file needn't have, as another gives NET.STA.LOC.CHA."""
    supplied = {column.supplied_by: column.name for column in columns if column.supplied_by}
    return {
        supplied[name]
        for position, name in read_as.items()
        if name in supplied and any(row[position].count(".") >= 2 for row in rows)
    }


def _describe_missing(missing: list[str], headings: list[str]) -> str:
    """Return the refusal of a header that lacks required columns, with the ways to mend it."""
    present = ", ".join(quoted(heading, 30) for heading in headings[:20] if heading)
    lacked = f"column {missing[0]}"
    if len(missing) > 1:
        lacked = f"columns {', '.join(missing[:-1])} and {missing[-1]}"
    parts = [f"the header lacks the {lacked}; it has {present}. "]
    if missing[0] == "network":
        parts += ["Give the network's code with ", option_hints.NETWORK, ". "]
    elif missing == ["station"]:
        parts += ["If the file is of one station, give it with ", option_hints.STATION, ". "]
    parts.append(f"If one of them is {missing[0]}, say so with ")
    return option_hints.compose(*parts, option_hints.map_heading_to(missing[0]))


def _by_hand(layout: Layout, by_position: dict[int, Heading], options: Options) -> dict[int, str]:
    """Return the column for each position that a given or remembered mapping names."""
    positions = {mapping.fold(heading.label): position for position, heading in by_position.items()}
    chosen = {}
    pairs = options.remembered[layout.signature] if layout.remembered else options.mapping
    for heading, column in pairs or ():
        if (position := positions.get(mapping.fold(heading))) is not None:
            chosen[position] = column
        elif not layout.remembered:
            seen = ", ".join(quoted(heading.label, 30) for heading in layout.headings[:20])
            raise Refusal(f"there is no heading {quoted(heading)} to map; the file has {seen}")
    return _without_redundant(chosen, by_position)


def _without_redundant(chosen: dict[int, str], by_position: dict[int, Heading]) -> dict[int, str]:
    """Drop the choices that a heading's name makes anyway, unless another heading competes.

    The page sends a choice for every heading, and only the real ones are worth remembering.
    """
    redundant = {p for p, column in chosen.items() if by_position[p].usual == column}
    contested = {
        chosen.get(p, heading.usual) for p, heading in by_position.items() if p not in redundant
    } - {""}
    return {p: column for p, column in chosen.items() if p not in redundant or column in contested}
