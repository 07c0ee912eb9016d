"""A report in each of its formats."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace

from django.conf import settings
from django.http import HttpResponse
from django.template.loader import render_to_string
from django.utils.text import slugify

from arraycenter import isolation
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.output import spreadsheets, text
from arraycenter.site_url import absolute
from arraycenter.web.listing import download
from reports import catalogue, document
from reports.catalogue import ScopedReport
from reports.document import asset


@dataclass(frozen=True)
class Format:
    media_type: str
    suffix: str
    render: Callable[[ScopedReport], bytes]


def _html(report: ScopedReport) -> bytes:
    """Return the report as one HTML file that needs no network.

    The styles are in it, and so is Plotly if there are figures for it to draw.
    """
    if document.suits(report):
        return document.as_html(report)
    context = {
        "report": report,
        "site_name": settings.SITE_NAME,
        "demo": settings.DEMO,
        "base": absolute("/"),
        "styles": [asset("arraycenter/frame.css"), asset("arraycenter/parts.css")],
        "scripts": [asset("plotly/plotly.min.js"), asset("arraycenter/plots.js")]
        if report.figures
        else [],
    }
    return render_to_string("reports/standalone.html", context).encode()


def _xlsx(report: ScopedReport) -> bytes:
    about = {"report": report.title, "from": report.period.start, "to": report.period.end}
    about |= report.about | {"cautions": " ".join(report.cautions)}
    return spreadsheets.as_xlsx(report.tables, about)


def _csv(report: ScopedReport) -> bytes:
    main = [t for t in report.tables if t.key == catalogue.named(report.kind).main_table]
    return spreadsheets.as_csv(main or report.tables)


def _text(report: ScopedReport) -> bytes:
    return text.report(report, report.caption).encode()


def _pdf(report: ScopedReport) -> bytes:
    document.require_pdf(report.kind)
    return isolation.outside_web_process(document.as_pdf, report)


FORMATS = {
    "text": Format("text/plain; charset=utf-8", "txt", _text),
    "json": Format(
        "application/json",
        "json",
        lambda report: f"{json.dumps(report.as_json(), indent=1)}\n".encode(),
    ),
    "csv": Format(spreadsheets.CSV_TYPE, "csv", _csv),
    "xlsx": Format(spreadsheets.XLSX_TYPE, "xlsx", _xlsx),
    "html": Format("text/html; charset=utf-8", "html", _html),
    "pdf": Format("application/pdf", "pdf", _pdf),
}


def named(name: str) -> Format:
    if name not in FORMATS:
        raise FieldRefusal(
            "format", f"{quoted(name)} is not one of the formats: {', '.join(FORMATS)}."
        )
    return FORMATS[name]


def only(report: ScopedReport, table: str | None) -> ScopedReport:
    """Return the report with just the named table, or the whole report if none is named."""
    keys = [item.key for item in report.tables]
    if table and table not in keys:
        raise FieldRefusal("table", f"{quoted(table)} is not one of the tables: {', '.join(keys)}.")
    return (
        replace(report, tables=[report.table(table)], figures=[], headlines=[]) if table else report
    )


def file_name(report: ScopedReport, form: Format) -> str:
    dates = (f"{edge:%Y-%m-%d}" for edge in (report.period.start, report.period.end))
    parts = [report.kind, *map(slugify, report.about.values()), *dates]
    return f"{'_'.join(filter(None, parts))}.{form.suffix}"


def respond(report: ScopedReport, name: str, pdf: bytes | memoryview | None = None) -> HttpResponse:
    """Return the report as a download in the named format. `pdf` is a PDF made beforehand."""
    form = named(name)
    content = bytes(pdf) if pdf and name == "pdf" else form.render(report)
    return download(content, form.media_type, file_name(report, form))
