import io
from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from arraycenter.errors import Refusal
from arraycenter.intake import columns, tables
from arraycenter.intake.columns import Column, Number, text
from arraycenter.intake.options import Options

COLUMNS = (
    Column("start", columns.time, "", required=True),
    Column("depth", Number(), "", units=("m",)),
    Column("note", text(40, lines=True), "", aliases=("comment",)),
)
CLEAN = "start,depth,note\n1973-06-25T15:00:00Z,1.25,Café\n"


def read(content, **options):
    return tables.read(
        content if isinstance(content, bytes) else content.encode(), COLUMNS, Options(**options)
    )


def workbook(*rows):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        "start;depth;note\r\n25.06.1973 15:00;1,25;Café\r\n",
        "Log of 1973\n\n Start (UTC), DEPTH [m] ,Comment,x\n,,,\n1973-06-25 15:00, 1.25 ,Café,x\n",
        "Start date,Start time,depth,note\n1973-06-25,15:00,1.25,Café\n",
        "start (America/Denver),depth,note\n1973-06-25 09:00,1.25,Café\n",
        "start,depth,note\n26840.625,1.25,Café\n",
        pytest.param(
            workbook(
                ["start", "depth", "note"],
                [datetime.fromisoformat("1973-06-25T15:00"), 1.25, "Café"],
            ),
            id="xlsx",
        ),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    table = read(content)
    assert table.problems == []
    assert [row.values for row in table.rows] == [row.values for row in read(CLEAN).rows]


def test_every_bad_cell_is_named_by_the_line_it_starts_on():
    table = read(
        'start,depth,note\n1973-01-01,1,"two\nlines"\nsoon,deep,\n,nan,\n1973-01-01,1,a,b\n'
    )
    found = [(problem.line, problem.column) for problem in table.problems]
    assert found == [(4, "start"), (4, "depth"), (5, "start"), (5, "depth"), (6, "")]
    assert [row["note"] for row in table.rows] == ["two\nlines"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 200, "neither a text table"),
        (b"PK\x03\x04 damaged", "workbook"),
        ("depth,note\n1,a\n", "lacks the column start"),
        ("start,depth (ft)\n1973-01-01,1\n", "must be in m"),
        ("start,note,note\n1973-01-01,a,b\n", "keep one"),
        ("start (local),note\n1973-01-01,a\n", "--timezone"),
        ('start,depth,note\n1973-01-01,1,"a\n1973-01-02,2,b\n', "not closed"),
    ],
)
def test_an_unreadable_file_says_why(content, cause):
    with pytest.raises(Refusal, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('start,depth\n1973-01-01,"1,234"\n', "decimal or thousands"),
        ("start;depth\n1973-01-01;1.234\n1973-01-01;0,5\n", "decimal or thousands"),
        ("start,depth,note\n1973-01-01,1,a\n1973-01-02,1", "stops part-way"),
        ("start\n03/04/1973\n", "--month-first"),
    ],
)
def test_what_could_be_misread_is_refused(content, cause):
    [problem] = read(content).problems
    assert cause in problem.cause


def test_the_order_of_dates_comes_from_the_file_or_the_option():
    assert read("start\n03/04/1973\n25/04/1973\n").rows[0]["start"].month == 4
    assert read("start\n03/04/1973\n", date_order="month").rows[0]["start"].month == 3


def test_ignored_columns_are_named():
    assert read("start,colour\n1973-01-01,red\n").warnings == ["columns ignored: 'colour'"]


@given(st.integers(0, len(CLEAN)), st.binary(max_size=12))
def test_damage_is_read_or_refused(position, noise):
    with suppress(Refusal):
        table = read(CLEAN.encode()[:position] + noise + CLEAN.encode()[position:])
        assert table.count == len(table.rows) + len({problem.line for problem in table.problems})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('start,depth,note\n1973-01-01,1,"5 inch\n1973-01-02,2,b\nshort\n\n', "not closed"),
        ("start\n25/06/2023\n07/25/2023\n", "all one way"),
        (CLEAN.encode() + b"1973-01-01,1,\xe9\n", "not UTF-8"),
        pytest.param(workbook(["start", "depth"], ["1973-01-01", "=1+1"]), "cell B2", id="formula"),
    ],
)
def test_a_file_that_would_lose_something_in_silence_is_refused(content, cause):
    with pytest.raises(Refusal, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("heading", "hour"), [("start_utc", 10), ("start (+02:00)", 8), ("start (local)", 17)]
)
def test_a_zone_in_the_heading_beats_the_option(heading, hour):
    assert (
        read(f"{heading}\n2020-01-01 10:00\n", timezone="America/Denver").rows[0]["start"].hour
        == hour
    )


@pytest.mark.parametrize(
    "content", ["start;depth_m\n1973-01-01;46.689\n", '"start"|"depth"\n"1973-01-01"|"46.689"\n']
)
def test_more_ways_to_write_a_number(content):
    assert read(content).rows[0]["depth"] == 46.689


def test_a_short_row_and_a_day_number_are_read_with_a_warning():
    short, serial = read("start,depth\n24176,1\n1973-01-01\n").warnings
    assert ("line 3 has fewer cells" in short, "1966-03-10" in serial) == (True, True)
