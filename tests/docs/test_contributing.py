"""The examples in CONTRIBUTING.md work as they stand, each as one new file and a few lines."""

import io
import re
import sys
from dataclasses import replace
from types import ModuleType

import openpyxl
import pytest
from django.core.management import call_command

from monitoring.models import Reading
from monitoring.status import formats, kinds
from reports import formats as report_formats
from reports.catalogue import ReportKind
from reports.hooks import report_kinds
from tests.docs.manual import blocks, text
from tests.support.records import attempt, places, take
from tests.support.site import ROOT

PAGE = ROOT / "CONTRIBUTING.md"


def example(number):
    """The new file, and the added lines."""
    return blocks(PAGE, "python")[number], re.sub(r"(?m)^\+", "", blocks(PAGE, "diff")[number])


def power_lines():
    [sample] = [block for block in blocks(PAGE, "text") if block.startswith("$PWR")]
    return sample


def module(monkeypatch, name, source):
    made = ModuleType(name)
    monkeypatch.setitem(sys.modules, name, made)
    exec(compile(source, name, "exec"), vars(made))


@pytest.fixture
def status_format(monkeypatch):
    source, lines = example(0)
    module(monkeypatch, "monitoring.formats.power", source)
    new_import, entry = lines.split("\n ...\n")
    start = "READERS: tuple[Reader, ...] = (\n"
    edited = {}
    exec(new_import + "\n" + text(formats.__file__).replace(start, start + entry), edited)
    monkeypatch.setattr(kinds, "STATUS", replace(kinds.STATUS, formats=edited["FORMATS"]))


@pytest.fixture
def report(monkeypatch, array, own_wiring):
    source, lines = example(1)
    module(monkeypatch, "reports.builders.busiest_stations", source)
    exec(
        lines,
        {"__name__": "reports.receivers", "report_kinds": report_kinds, "ReportKind": ReportKind},
    )
    take("work-orders", "opened,station,title\n2025-01-06,A0,a\n2025-01-07,A0,b\n2025-01-07,B1,c")
    return "busiest-stations"


def test_the_new_format_is_recognised_and_stored(status_format, array):
    sample = power_lines()
    take("status", sample.encode())
    stored = Reading.objects.order_by("time", "series__metric")
    assert list(stored.values_list("series__metric", "number")) == [
        ("battery_voltage", 12.8),
        ("temperature", 4.5),
        ("battery_voltage", 12.7),
        ("temperature", -0.5),
    ]


def test_the_new_format_names_a_bad_line(status_format, array):
    sample = power_lines()
    assert [line for line, *_ in places(attempt("status", f"{sample}$PWR,A0\n".encode()))] == [3]
    assert not Reading.objects.exists()


# Only the operations report has a PDF.
@pytest.mark.parametrize("form", [name for name in report_formats.FORMATS if name != "pdf"])
def test_the_new_report_comes_in_every_format(report, form, tmp_path):
    path = tmp_path / "report"
    period = ["--from", "2025-01-01", "--to", "2025-02-01"]
    call_command("report", report, *period, "--format", form, "--output", str(path))
    content = io.BytesIO(path.read_bytes())
    if form == "xlsx":
        shown = str([list(sheet.values) for sheet in openpyxl.load_workbook(content)])
    else:
        shown = path.read_text()
    assert shown.index("XX.A0") < shown.index("XX.B1")


def test_the_new_report_has_a_page_and_an_endpoint(report, person, api):
    query = "?from=2025-01-01&to=2025-02-01&group=A ring"
    assert f"/reports/{report}/" in person().get("/reports/").text
    assert "XX.A0" in person().get(f"/reports/{report}/{query}").text
    answer = api().get(f"/api/v1/reports/{report}/{query}").json()
    assert answer["stations"] == [{"station": "XX.A0", "orders": 2}]
