"""Tables and reports as aligned plain text."""

import textwrap

from arraycenter.output.shape import Headline, Report, Table
from arraycenter.wording import printable


def report(report: Report, caption: str = "") -> str:
    """Return a report as text. `caption` follows the title, in place of the period."""
    title = printable(f"{report.title}, {caption or report.period}", " ")
    parts = [title, *map(_wrap, report.cautions), "\n".join(map(_headline, report.headlines))]
    return "\n\n".join(filter(None, [*parts, *map(table, report.tables)])) + "\n"


def table(table: Table) -> str:
    if not table.rows:
        return f"{table.title}\n{table.empty}"
    columns = table.shown_columns
    grid = [[column.heading for column in columns]]
    grid += [
        [printable(column.show(row.get(column.key)), " ") for column in columns]
        for row in table.rows
    ]
    widths = [max(map(len, cells)) for cells in zip(*grid, strict=True)]
    grid.insert(1, ["-" * width for width in widths])
    lines = [
        "  ".join(
            cell.rjust(width) if column.numeric else cell.ljust(width)
            for cell, width, column in zip(cells, widths, columns, strict=True)
        ).rstrip()
        for cells in grid
    ]
    return "\n".join(filter(None, [table.title, *lines, _wrap(table.legend), _wrap(table.note)]))


def _headline(headline: Headline) -> str:
    parts = [
        f"{headline.column.label}:",
        headline.text,
        headline.column.shown_unit,
        headline.detail and f"({headline.detail})",
    ]
    return " ".join(filter(None, parts))


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100)
