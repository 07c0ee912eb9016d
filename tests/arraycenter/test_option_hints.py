import pytest

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake import option_hints, tables
from arraycenter.intake.columns import Column, Number, time
from arraycenter.intake.options import Options


def test_a_problem_carries_the_option_that_would_settle_it():
    table = tables.read(b"start\n03/04/1973\n", [Column("start", time, "")], Options())
    (problem,) = table.problems
    assert problem.options == ["date_order"]
    assert problem.cause.endswith("say which with --day-first or --month-first")
    assert option_hints.page_wording(problem.cause).endswith("with the field “Date order”")


def test_a_flag_in_a_cell_is_only_text():
    table = tables.read(b"depth\nsee --station\n", [Column("depth", Number(), "")], Options())
    (problem,) = table.problems
    assert problem.options == []
    assert option_hints.page_wording(problem.cause) == "'see --station' is not a number"


def test_a_hint_keeps_its_options_inside_a_longer_message():
    with pytest.raises(Refusal) as raised:
        times.parse_time("03/04/1973")
    message = option_hints.compose("in the heading, ", str(raised.value))
    assert option_hints.options_of([message]) == ["date_order"]


def test_a_message_stored_by_the_release_still_names_the_field():
    stored = "choose another with --sheet"
    assert option_hints.for_page(stored) == "choose another with the field “Sheet”"
