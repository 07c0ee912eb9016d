"""How a report built today differs from the one that was issued, in a reader's words."""

from collections import Counter, defaultdict

from arraycenter.output.shape import Column, Report, Table
from reports.mail_text import first_few

Rows = Counter[tuple[str, ...]]

# What moves on after a period without changing what happened in it: repairs, remarks and targets.
FOLLOW_UP = {"work_order", "repair", "title", "note", "ticket", "reason", "severity"}
FOLLOW_UP |= {"finding", "target_pct", "margin_pct", "target"}
# These tell of other periods, or follow from other rows.
FOLLOW_UP |= {"previous_pct", "change_pct", "last_tested", "rank"}
# Time that has become known since is a change only where it moves a figure.
FOLLOW_UP |= {"known_pct", "link_known_pct", "unknown_hours"}
NAMING = ("channel", "subject", "station", "equipment", "system", "cause", "profile", "category")
NAMED = 5


def between(issued: Report, current: Report) -> list[str]:
    """Return sentences that say how a current report differs from the issued one.

    Figures are compared as they are shown, so a change beyond the last digit is none.
    """
    current_headlines = {headline.column.key: headline for headline in current.headlines}
    sentences = [
        f"{old.column.heading}: was {old.text}, is now {new.text}."
        for old in issued.headlines
        if (new := current_headlines.get(old.column.key)) and new.text != old.text
    ]
    tables = {table.key: table for table in current.tables}
    for table in issued.tables:
        if table.key in tables and (table_changes := _of_table(table, tables[table.key])):
            sentences.append(f"{table.title}: {table_changes}.")
    return sentences


def _of_table(old: Table, new: Table) -> str:
    keys = {column.key for column in new.columns} - FOLLOW_UP
    columns = [column for column in old.columns if column.key in keys]
    before, after = _rows(old, columns), _rows(new, columns)
    changed = {
        _change(name, columns, before[name] - after[name], after[name] - before[name])
        for name in before.keys() & after.keys()
        if before[name] != after[name]
    }
    added, removed = after.keys() - before.keys(), before.keys() - after.keys()
    groups = {" added": added, " removed": removed, "": changed}
    return "; ".join(
        first_few(sorted(names), NAMED) + verb for verb, names in groups.items() if names
    )


def _rows(table: Table, columns: list[Column]) -> dict[str, Rows]:
    """Return the rows as they are shown, grouped by the channel or other thing that they name."""
    named: dict[str, Rows] = defaultdict(Counter)
    for row in table.rows:
        name = next((str(row[key]) for key in NAMING if row.get(key)), "all")
        named[name][tuple(column.show(row.get(column.key)) for column in columns)] += 1
    return named


def _change(name: str, columns: list[Column], removed: Rows, added: Rows) -> str:
    """Describe a change to the rows of one name.

    If one row has taken another's place, the first figure that differs is given.
    """
    if len(removed) != 1 or len(added) != 1:
        return f"{name} changed"
    cells = zip(columns, *removed, *added, strict=True)
    column, old, new = next(cell for cell in cells if cell[1] != cell[2])
    change = f"{old or 'none'} → {new or 'none'} {column.shown_unit if column.unit else ''}"
    return f"{name} {column.label.lower()} {change}".strip()
