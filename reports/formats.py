"""A report in each of its formats."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from django.conf import settings
from django.contrib.staticfiles import finders
from django.template.loader import render_to_string

from arraycenter.address import absolute
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.output import spreadsheets, text
from arraycenter.output.shape import Report


@dataclass(frozen=True)
class Format:
    media_type: str
    suffix: str
    render: Callable[[Report], bytes]


def _html(report: Report) -> bytes:
    """One file that needs no network: the styles, and Plotly if there are figures, are in it."""

    def asset(name: str) -> str:
        return Path(str(finders.find(name))).read_text(encoding="utf-8")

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


def _xlsx(report: Report) -> bytes:
    about = {"report": report.title, "from": report.period.start, "to": report.period.end}
    return spreadsheets.as_xlsx(report.tables, about | {"cautions": " ".join(report.cautions)})


FORMATS = {
    "text": Format("text/plain; charset=utf-8", "txt", lambda report: text.report(report).encode()),
    "json": Format(
        "application/json",
        "json",
        lambda report: f"{json.dumps(report.as_json(), indent=1)}\n".encode(),
    ),
    "csv": Format(spreadsheets.CSV_TYPE, "csv", lambda report: spreadsheets.as_csv(report.tables)),
    "xlsx": Format(spreadsheets.XLSX_TYPE, "xlsx", _xlsx),
    "html": Format("text/html; charset=utf-8", "html", _html),
}


def named(name: str) -> Format:
    if name not in FORMATS:
        raise FieldRefusal(
            "format", f"{quoted(name)} is not one of the formats: {', '.join(FORMATS)}."
        )
    return FORMATS[name]


def only(report: Report, table: str | None) -> Report:
    """The report with just this table, if one is named."""
    keys = [item.key for item in report.tables]
    if table and table not in keys:
        raise FieldRefusal("table", f"{quoted(table)} is not one of the tables: {', '.join(keys)}.")
    return (
        replace(report, tables=[report.table(table)], figures=[], headlines=[]) if table else report
    )


def file_name(report: Report, form: Format) -> str:
    return (
        f"{report.kind}_{report.period.start:%Y-%m-%d}_{report.period.end:%Y-%m-%d}.{form.suffix}"
    )
