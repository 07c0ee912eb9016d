import pytest

from arraycenter.errors import Refusal
from arraycenter.intake import columns, tables
from arraycenter.intake.columns import Column, Number
from arraycenter.intake.options import Options

COLUMNS = (
    Column("time", columns.time, "", required=True),
    Column("depth", Number(), "", units=("m",)),
)
HEAD, DAY = "time,depth,volts\n", "1973-06-25"


def anything(cell, notation):
    number = columns.read_number(cell, notation)
    return cell if number is None else number


def read(text):
    return tables.read(text.encode(), COLUMNS, Options(), anything)


@pytest.mark.parametrize(
    "body",
    [
        f",m,V\n{DAY},1.5,12\n",
        f"(UTC),[m],(V)\n{DAY},1.5,12\n",
        f"{DAY},1.5 m,12V\n",
        f"{DAY},\uff11\uff0e\uff15,12 V\nTotal,1.5,12 V\n\0\0",
    ],
)
def test_units_may_stand_under_the_header_or_in_the_cells(body):
    table = read(HEAD + body)
    assert (table.problems, table.count, table.units["volts"]) == ([], 1, "V")
    assert (table.rows[0]["depth"], table.rows[0]["volts"]) == (1.5, 12)


def test_a_unit_that_does_not_fit_is_never_dropped():
    assert read(f"{HEAD}{DAY},1.5 ft,3D\n").problems[0].column == "depth"
    mixed = read(f"{HEAD}{DAY},1,12 V\n{DAY},1,900 mV\n")
    assert [row["volts"] for row in mixed.rows] == ["12 V", "900 mV"]
    with pytest.raises(Refusal, match="must be in m"):
        read(f"{HEAD},ft,V\n{DAY},1.5,12\n")


def test_text_among_numbers_is_pointed_out():
    [warning] = read(f"{HEAD}{DAY},1,12\n{DAY},1,#DIV/0!\n").warnings
    assert warning.startswith("line 3: '#DIV/0!' is kept as text")


def test_a_zero_byte_in_text_is_placed():
    with pytest.raises(Refusal, match="zero byte") as refusal:
        read(f"{HEAD}{DAY},1,a\0b\n")
    assert refusal.value.line == 2


def test_codes_that_look_like_units_are_a_record():
    assert read("net,sta,time\nUS,MA,\n").count == 1
