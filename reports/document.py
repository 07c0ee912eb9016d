"""The operations report as a document. The page, the HTML file and the PDF share one template."""

import logging
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.staticfiles import finders
from django.template.loader import render_to_string

from arraycenter.errors import FieldRefusal
from arraycenter.output.shape import LINKS, Table
from reports import svg_figures
from reports.builders.operations import SECTIONS
from reports.catalogue import ScopedReport

KIND = "operations"
# A longer table is cut off, after its worst rows. The workbook has them all.
MOST_ROWS = 30


def suits(report: ScopedReport) -> bool:
    """Return whether this is the whole operations report, and not just one table of it."""
    return report.kind == KIND and len(report.tables) > 1


def context(report: ScopedReport, *, linked: bool) -> dict[str, Any]:
    """Return the template's context: the report, its sections and its summary.

    `linked` is false for a file that leaves the service, whose readers could not follow links.
    """
    sections = []
    for title, keys in SECTIONS.items():
        section_figures = [
            figure for figure in report.figures if figure.layout.get("meta") == title
        ]
        width = svg_figures.WIDTH_IN * (2 if len(section_figures) == 1 else 1)
        sections.append(
            {
                "title": title,
                "tables": [_fitted(t, linked) for t in report.tables if t.key in keys],
                "figures": [
                    (figure.title, svg_figures.as_svg(figure, width)) for figure in section_figures
                ],
            }
        )
    return {"report": report, "chapters": sections, "summary": report.table("summary").rows}


def _fitted(table: Table, linked: bool) -> Table:
    """Return the table cut to `MOST_ROWS` rows and any total, with links only if `linked`."""
    rows, note = table.rows, table.note
    if len(rows) > MOST_ROWS:
        total = [row for row in rows[-1:] if row[table.columns[0].key] == "All"]
        note = f"The first {MOST_ROWS} of {len(rows) - len(total):,}. {note}"
        rows = rows[:MOST_ROWS] + total
    return replace(table, rows=rows if linked else [row | {LINKS: {}} for row in rows], note=note)


def asset(name: str) -> str:
    return Path(str(finders.find(name))).read_text(encoding="utf-8")


def as_html(report: ScopedReport) -> bytes:
    frame = {
        "site_name": settings.SITE_NAME,
        "demo": settings.DEMO,
        "style": asset("reports/document.css"),
    }
    return render_to_string("reports/document.html", context(report, linked=False) | frame).encode()


@cache
def can_make_pdf() -> bool:
    """Return whether WeasyPrint can be imported.

    It is optional, and needs system libraries that pip does not bring.
    """
    try:
        import weasyprint  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def require_pdf(kind: str) -> None:
    if kind != KIND:
        raise FieldRefusal("format", f"Only the {KIND} report comes as PDF.")
    if not can_make_pdf():
        raise FieldRefusal(
            "format",
            "PDF needs the extra `pdf` (pip install 'arraycenter[pdf]') and the Pango library. "
            "Without them, print the HTML file from a browser.",
        )


def as_pdf(report: ScopedReport) -> bytes:
    require_pdf(report.kind)
    if not suits(report):
        raise FieldRefusal("table", "The PDF is the whole report: leave out the table.")
    from weasyprint import HTML

    # It warns of every rule that is meant for browsers, and of every style inside an SVG.
    logging.getLogger("weasyprint").setLevel(logging.ERROR)
    pdf: bytes = HTML(string=as_html(report).decode()).write_pdf()
    return pdf
