from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from quality.failure_episodes import Observation, episodes


def at(days):
    return datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=days)


def seen(pattern):
    """A letter a day: x fails, o passes, ~ passes in a storm."""
    return [Observation(at(n), c != "x", excused=c == "~") for n, c in enumerate(pattern)]


def word(first, last, confirmed=False, lasting=False):
    span = {"first": at(first), "last": at(last)}
    return SimpleNamespace(**span, confirmed=confirmed, lasting=lasting, reason="seen")


def shape(observations, *decisions):
    return [(len(e.failures), e.is_defect) for e in episodes(observations, decisions)]


@given(st.text("xo~", max_size=12), st.randoms())
def test_two_failures_running_are_a_defect_in_any_order(pattern, chance):
    observations = seen(pattern)
    chance.shuffle(observations)
    runs = [run.count("x") for run in pattern.split("o") if "x" in run]
    assert shape(observations) == [(count, count > 1) for count in runs]


def test_two_phases_of_one_earthquake_are_not_a_repeat():
    assert shape([Observation(at(0), False), Observation(at(0.01), False)]) == [(2, False)]


def test_a_dismissal_covers_what_was_seen_unless_it_lasts():
    assert shape(seen("xx"), word(0, 0)) == [(1, False), (1, False)]
    assert shape(seen("xxx"), word(0, 0)) == [(1, False), (2, True)]
    assert shape(seen("xxxoxx"), word(0, 0, lasting=True)) == [(3, False), (2, True)]


def test_the_later_decision_holds():
    assert shape(seen("x"), word(0, 0), word(0, 0, confirmed=True)) == [(1, True)]
    assert shape(seen("xx"), word(0, 0, confirmed=True), word(0, 1)) == [(2, False)]


def test_failures_count_together_only_if_they_agree():
    def ratios(*values):
        return [Observation(at(n), False, value, 0.333, 3) for n, value in enumerate(values)]

    assert shape(ratios(8.66, 0.0995)) == [(2, False)]
    assert shape(ratios(8.66, 0.0995, 7)) == [(3, False)]
    assert shape(ratios(8.66, 0.0995, 0)) == [(3, True)]
