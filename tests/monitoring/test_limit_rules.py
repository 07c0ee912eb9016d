"""The edges of the rules for limits, without a database."""

import random
from math import inf

import pytest

from arraycenter.errors import FieldRefusal
from monitoring.alarms import limits
from monitoring.alarms.limits import Limits
from monitoring.models import Limit
from monitoring.thresholds import RANK, LimitState, Rule, Sample


def spans(rules, values):
    return LimitState(rules).follow(Sample(n, v, v) for n, v in enumerate(values))


@pytest.mark.parametrize(
    "values", [[21, 20, 19, 18.1, 18], [9, 10, 11, 11.9, 12]], ids=["high", "low"]
)
def test_an_alarm_closes_only_once_the_value_is_inside_by_the_hysteresis(values):
    [span] = spans([Rule("warning", 10, 20, 2)], values)
    assert (span.opened, span.closed, span.value) == (0, 4, values[0])


def test_hysteresis_on_the_high_side_is_exact_in_decimals():
    [span] = spans([Rule("warning", -inf, 0.3, 0.1)], [1, 0.2])
    assert span.closed == 1


def test_spans_agree_with_a_plain_reading_of_the_rule():
    chance = random.Random(1)
    for _ in range(300):
        hysteresis, needed = chance.randint(0, 2), chance.randint(1, 4)
        values = chance.choices(range(-2, 9), k=20)
        rules = [Rule("warning", 0, 6, hysteresis, needed)]
        in_alarm, saved = False, ""
        for index, value in enumerate(values):
            run = values[max(index + 1 - needed, 0) : index + 1]
            if in_alarm:
                in_alarm = not hysteresis <= value <= 6 - hysteresis
            else:
                in_alarm = sum(v < 0 or v > 6 for v in run) == needed
            state = LimitState(rules, saved)
            state.step(Sample(index, value, value))
            saved = str(state)
            assert (state.active is not None) == in_alarm


@pytest.mark.parametrize(("low", "high", "value"), [(9, 15, 9), (15, 21, 21), (10, 21, 21)])
def test_a_mean_is_judged_by_the_extreme_that_is_outside(low, high, value):
    sample = Sample.from_reading(0, 15, "", low, high)
    [span] = LimitState([Rule("warning", 10, 20)]).follow([sample])
    assert span.value == value


@pytest.mark.parametrize("extremes", [(None, None), (1, None), (None, 9)])
def test_a_reading_without_both_extremes_is_judged_by_its_number(extremes):
    assert Sample.from_reading(0, 5, "", *extremes) == Sample(0, 5, 5)


def refused_field(**values):
    try:
        limits.verify(Limit(metric="v", **{"low": 10, "high": 20, **values}))
    except FieldRefusal as refusal:
        return refusal.field
    return None


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"low": 20}, None),
        ({"low": 20.1}, "high"),
        ({"hysteresis": 5}, None),
        ({"hysteresis": 5.1}, "hysteresis"),
        ({"hysteresis": -0.1}, "hysteresis"),
        ({"hysteresis": inf, "low": None, "high": None}, "hysteresis"),
        ({"samples": 0}, "samples"),
        ({"samples": 1000}, None),
        ({"samples": 1001}, "samples"),
    ],
)
def test_the_bounds_of_a_limit_that_can_work(values, field):
    assert refused_field(**values) == field


def limit(station, severity, low, high):
    return Limit(station=station, metric="v", severity=severity, low=low, high=high)


@pytest.mark.parametrize(
    ("warning", "critical_left"),
    [
        ((12, 18), (10, 20)),
        ((10, 20), (10, 20)),
        ((9, 18), (None, 20)),
        ((12, 21), (10, None)),
        ((None, 18), (10, 20)),
        ((12, None), (10, 20)),
        ((5, 10), (None, 20)),
        ((20, 25), (10, None)),
        ((5, 9), None),
        ((21, 25), None),
    ],
)
def test_what_a_stations_warning_leaves_of_the_arrays_critical_limit(warning, critical_left):
    both = Limits([limit("", "critical", 10, 20), limit("XX.A", "warning", *warning)])
    expected = [warning, critical_left] if critical_left else [warning]
    assert [(x.low, x.high) for x in both.for_metric("XX.A", "v")] == expected


def test_limits_for_the_same_stations_both_stand_as_written():
    both = Limits([limit("XX.*", "critical", 10, 20), limit("XX.*", "warning", 5, 25)])
    assert [(x.low, x.high) for x in both.for_metric("XX.A", "v")] == [(10, 20), (5, 25)]


def test_one_stations_rules_are_not_given_to_the_next():
    both = Limits([limit("", "warning", 10, None), limit("XX.A", "warning", None, 5)])
    assert both.rules("XX.A", "v") == (Rule("warning", -inf, 5),)
    assert both.rules("XX.B", "v") == (Rule("warning", 10, inf),)


def test_a_rule_needs_one_reading_and_has_no_hysteresis_unless_it_says_so():
    [span] = spans([Rule("warning", 10, 20)], [21, 20])
    assert (span.opened, span.closed) == (0, 1)


def test_a_span_that_is_at_its_worst_again_takes_the_new_value():
    rules = [Rule("warning", 10, 20), Rule("critical", 5, 25)]
    [span] = spans(rules, [26, 21, 27])
    assert (span.value, span.eased) == (27, None)


def test_the_stored_state_keeps_its_spelling():
    state = LimitState([Rule("warning", 10, 20), Rule("critical", 5, 25, samples=3)])
    state.step(Sample(0, 30, 30))
    assert str(state) == "warning=-1 critical=1"


def test_every_severity_ranks_above_none():
    assert RANK[""] < RANK["warning"] < RANK["critical"]


def test_a_run_that_is_longer_than_a_changed_rule_needs_opens_the_alarm():
    state = LimitState([Rule("warning", 10, 20, samples=2)], "warning=5")
    state.step(Sample(0, 30, 30))
    assert state.active


def test_a_wider_limit_gives_way_however_its_pattern_sorts():
    both = Limits([limit("XX.A*", "warning", 1, 2), limit("XX.?*", "critical", 10, 20)])
    assert [x.station for x in both.for_metric("XX.A1", "v")] == ["XX.A*"]
    both = Limits([limit("*.A1", "warning", 1, 2), limit("X*", "critical", 10, 20)])
    assert [x.station for x in both.for_metric("XX.A1", "v")] == ["*.A1"]
