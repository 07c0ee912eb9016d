"""Merged cells, padded numbers and several sheets, as Excel and LibreOffice store them."""

from datetime import datetime, timedelta

import pytest

from arraycenter import times
from monitoring.models import Interruption
from tests.arraycenter import sheets
from tests.support.records import attempt, take

pytestmark = pytest.mark.usefixtures("array")

COVERED = "<table:covered-table-cell/>"
HEAD = ["station", "channel", "start", "end"]


def tall(text, rows=2):
    spanned = f'<table:table-cell table:number-rows-spanned="{rows}"'
    return sheets.cell(text).replace("<table:table-cell", spanned)


def read(content, *names, kind="interruptions", **options):
    rows = take(kind, content, dry_run=True, **options).first_rows
    return [tuple(row[name] for name in names) for row in rows]


@pytest.mark.one_database
def test_a_cell_merged_over_rows_holds_for_each():
    rows = [["A0", "LHZ", "1973-01-01"], [None, None, "1973-01-02"], [], ["B1", None, "1973-01-03"]]
    excel = sheets.xlsx(HEAD, *rows, merged=["A2:A4", "B2:B3"])
    libre = sheets.ods(
        sheets.row(*HEAD),
        sheets.row(tall("A0", 3), tall("LHZ"), "1973-01-01"),
        sheets.row(COVERED, COVERED, "1973-01-02"),
        sheets.row(COVERED),
        sheets.row("B1", "", "1973-01-03"),
    )
    for content in (excel, libre):
        assert read(content, "station", "channel") == [("A0", "LHZ"), ("A0", "LHZ"), ("B1", None)]


def test_date_and_time_under_a_merged_heading():
    content = sheets.xlsx(
        ["Station", "Start (-07:00)", None, "End"],
        [None, "Date", "Time", "Date", "Time"],
        ["A0", "1973-01-01", "10:00", "1973-01-02", "24:00"],
        merged=["A1:A2", "B1:C1", "D1:E1"],
    )
    [found] = read(content, "start", "end")
    assert [*map(times.iso, found)] == ["1973-01-01T17:00:00Z", "1973-01-03T00:00:00Z"]


def test_units_beside_a_heading_that_is_merged_over_both_rows():
    rows = ["station", "start", "duration"], [None, None, "min"], ["A0", "1973-01-01", 90]
    content = sheets.xlsx(*rows, merged=["A1:A2", "B1:B2"])
    assert read(content, "duration") == [(timedelta(minutes=90),)]


def test_a_number_keeps_the_zeros_that_it_is_shown_with():
    head = ["network", "station", "elevation"]
    seven = sheets.cell("007", "float", 7)
    for content in (
        sheets.xlsx(head, ["XX", 7, 7], formats={"B2": "000", "C2": "000"}),
        sheets.ods(sheets.row(*head), sheets.row("XX", seven, seven)),
    ):
        assert read(content, "station", "elevation", kind="inventory") == [("007", 7)]


def test_excel_s_true_is_still_a_flag_after_libreoffice():
    true = sheets.cell("WAHR", "float", 1).replace(
        " office", ' table:formula="of:=TRUE()" office', 1
    )
    content = sheets.ods(
        sheets.row("time", "station", "door"), sheets.row("1973-01-01", "A0", true)
    )
    assert read(content, "door", kind="status")[0][0] is True


def test_long_times_of_day_in_a_workbook_that_counts_from_1904():
    content = sheets.xlsx(
        ["station", "start date", "start time", "duration"],
        ["A0", "1973-01-01", 1, 2.8],
        formats={"C2": "h:mm", "D2": "h:mm"},
        epoch=datetime.fromisoformat("1904-01-01"),
    )
    expected = times.parse_time("1973-01-02"), times.parse_duration("67:12")
    assert read(content, "start", "duration") == [expected]


@pytest.mark.one_database
@pytest.mark.parametrize("text", ["2 days 19:12:00", "2 days, 19:12:00", "2d 19:12"])
def test_durations_as_python_and_pandas_write_them(text):
    assert times.parse_duration(text) == timedelta(hours=67, minutes=12)


def test_each_sheet_can_be_chosen(api):
    first = sheets.row(*HEAD) + sheets.row("A0", "", "1973-01-01")
    content = sheets.ods(
        sheets.row(*HEAD),
        sheets.row("B1", "", "1974-01-01"),
        before=f'<table:table table:name="1973">{first}</table:table>',
    )
    assert "--sheet" in take("interruptions", content).warnings[0]
    address = "/api/v1/ingest/interruptions/?sheet=LOG"
    assert api().post(address, content, content_type="application/zip").json()["warnings"] == []
    assert sorted(entry.start.year for entry in Interruption.objects.all()) == [1973, 1974]
    [problem] = attempt("interruptions", content, sheet="1975").problems
    assert problem.cause == "there is no sheet '1975'; the workbook has '1973', 'Log'"
    assert "not a workbook" in attempt("interruptions", "a,b\n", sheet="1975").problems[0].cause


def test_an_old_workbook_is_named_as_one():
    [problem] = attempt("interruptions", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99)).problems
    assert ".xls workbook" in problem.cause


def test_coordinates_with_their_hemispheres():
    head = "net;sta;lat;lon\n"
    content = f"{head}XX;Q;46,5 N;106,2° W\nXX;R;12s;170°E\n"
    found = read(content, "latitude", "longitude", kind="inventory")
    assert found == [(46.5, -106.2), (-12, 170)]
    assert len(attempt("inventory", f"{head}XX;Q;46 W;-106 W\n").problems) == 2
