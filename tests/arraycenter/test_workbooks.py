from contextlib import suppress
from datetime import date, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake import columns, tables
from arraycenter.intake.columns import Column, Number, text
from arraycenter.intake.options import Options
from tests.arraycenter.sheets import cell, ods, row, xlsx

COLUMNS = (
    Column("start", columns.time, "", required=True),
    Column("end", columns.end_time, ""),
    Column("duration", columns.duration, ""),
    Column("depth", Number(), ""),
    Column("note", text(40, lines=True), ""),
)
START = times.parse_time("1973-06-25T15:00Z")
HEADER = row("start", "duration", "depth", "note")


def read(content):
    return tables.read(content, COLUMNS, Options())


def only(content):
    table = read(content)
    assert table.problems == []
    [found] = table.rows
    return found


def test_an_ods_cell_gives_its_value_and_not_what_it_shows():
    found = only(
        ods(
            row("Outages of 1973"),
            row(cell(repeat=1024), repeat=3),
            HEADER,
            row(
                cell("06/25/73", "date", "1973-06-25T15:00:00"),
                cell("19:12", "time", "PT67H12M00S"),
                cell("1.234,5", "float", "1234.5"),
                cell('a<text:s text:c="2"/><text:span>b</text:span>\n=c').replace(
                    "<text:p>", "<office:annotation><text:p>no</text:p></office:annotation><text:p>"
                ),
                cell(repeat=16_000),
            ),
            row(cell(repeat=16_384), repeat=1_048_570),
            before=f'<table:table table:style-name="hid">{HEADER}{row("x")}</table:table>',
        )
    )
    assert found.line == 6
    assert found.values == {
        "start": START,
        "duration": timedelta(hours=67, minutes=12),
        "depth": 1234.5,
        "note": "a  b\n=c",
    }


def test_repeated_ods_rows_and_cells_keep_their_places():
    table = read(ods(HEADER, row("1973-06-25", cell(repeat=2), "x", repeat=2), row("soon")))
    assert [(found.line, found["note"]) for found in table.rows] == [(2, "x"), (3, "x")]
    assert table.problems[0].line == 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: ods(HEADER, row("x", repeat=10**12)), "rows: split it"),
        (lambda: ods(HEADER, row(cell("x", repeat=10**12), repeat=10**6)), "cells: split it"),
        (lambda: ods(row(cell("x", repeat=10**12))), "1,000 columns"),
        (lambda: ods(HEADER, row(cell('<text:s text:c="99999999999"/>'))), "too long"),
        (lambda: ods(HEADER, row("x" * 100_000, repeat=10**5)), "MB of text"),
        (lambda: ods(HEADER, " " * 9 * 2**20), "100 times its size"),
        (lambda: ods(HEADER, "<a>" * 200 + "</a>" * 200), "can't be read"),
        (lambda: ods(HEADER, doctype='<!DOCTYPE a [<!ENTITY e "x">]>'), "can't be read"),
        (lambda: ods(HEADER, row('<table:table-cell table:formula="of:=1"/>')), "row 2 has no"),
        (lambda: ods(HEADER, media="text"), "not a spreadsheet"),
    ],
)
def test_an_ods_beyond_a_limit_is_refused_before_it_is_expanded(content, cause):
    with pytest.raises(Refusal, match=cause):
        read(content())


@settings(max_examples=25)
@given(st.integers(0, 400), st.text('<>/"0-9e.PT', max_size=4))
def test_a_damaged_ods_is_read_or_refused(position, noise):
    body = row(cell("d", "date", "1973-06-25"), cell("t", "time", "PT1H"), cell("1", "float", "1"))
    with suppress(Refusal):
        table = read(ods(HEADER, body[:position] + noise + body[position:]))
        assert table.count == len(table.rows) + len({problem.line for problem in table.problems})


def test_a_percentage_is_the_number_that_the_sheet_shows():
    excel = xlsx(["start", "depth"], ["1973-06-25", 0.07], formats={"B2": "0%"})
    open_document = ods(HEADER, row("1973-06-25", cell(), cell("7%", "percentage", "0.07")))
    assert only(excel)["depth"] == only(open_document)["depth"] == 7


@pytest.mark.parametrize("form", ["[h]:mm", "h:mm"])
def test_a_duration_of_days_is_whole_in_any_format_of_cell(form):
    content = xlsx(["start", "duration"], ["1973-06-25", 2.8], formats={"B2": form})
    assert only(content)["duration"] == timedelta(hours=67, minutes=12)


@pytest.mark.parametrize(
    "content",
    [
        lambda: xlsx(["start date", "start time"], [date(1973, 6, 25), time(15)]),
        lambda: xlsx(["start date", "start time"], [26840, 0.625]),
        lambda: ods(row("start time", "start date"), row(cell("3", "time", "PT15H"), "1973-176")),
        lambda: b"start date,start time\n1973176,1500\n",
        lambda: b"start date,start time\n1973-06-25 00:00:00,3:00 PM\n",
    ],
)
def test_a_date_beside_a_time_is_one_moment(content):
    assert only(content())["start"] == START


def test_midnight_at_the_end_of_a_day_survives_a_workbook():
    content = xlsx(["start date", "start time"], [date(1973, 6, 25), 1], formats={"B2": "h:mm"})
    assert only(content)["start"] == times.parse_time("1973-06-26")


def test_one_date_serves_the_start_and_the_end():
    table = read(b"Date,Start,End\n1973-06-25,15:00,24:00\n1973-06-25,15:00,\n")
    assert [(one["start"], one["end"]) for one in table.rows] == [
        (START, START + timedelta(hours=9)),
        (START, None),
    ]
    assert table.warnings == []


def test_a_column_without_a_heading_is_named_if_it_holds_anything():
    assert read(b"start,,,note\n1973-06-25,,7,x\n").warnings == ["columns ignored: '#3'"]
