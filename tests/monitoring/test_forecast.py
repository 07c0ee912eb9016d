import math
import random
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitoring.trend_fit import Hour, goal, runs_out, trend

NOW = datetime(2026, 3, 1, tzinfo=UTC)


def hours(value, days, every=1):
    """`value` takes days from now, which are negative."""
    ages = range(0, round(days * 24), every)
    return [Hour(NOW - timedelta(hours=age), v := value(-age / 24), v) for age in ages]


def solar(day, phase=0.0):
    return 1.4 * max(math.sin(2 * math.pi * (day + phase)), -0.3)


def days_to(limit, series, **options):
    found = trend(series, **options)
    expected = found and found.reaches(limit)
    return expected and (expected - NOW) / timedelta(days=1)


@pytest.mark.parametrize("every", [1, 6, 24])
def test_a_steady_fall_gives_its_date(every):
    assert days_to(10, hours(lambda d: 50 - 2 * d, 12, every)) == pytest.approx(20, abs=0.5)


def test_a_disk_that_fills_is_followed_upward():
    filling = hours(lambda d: math.floor(80 + 0.4 * d), 30)
    assert days_to(100, filling, rising=True) == pytest.approx(50, abs=3)
    assert trend(filling) is None


@given(st.floats(0, 1), st.floats(0.2, 30), st.integers(0, 999))
def test_a_daily_cycle_is_no_trend_wherever_it_is_cut(phase, days, seed):
    noise = random.Random(seed)
    assert trend(hours(lambda d: 12.6 + solar(d, phase) + noise.gauss(0, 0.05), days)) is None


@given(st.floats(0, 1), st.integers(0, 999))
def test_a_solar_battery_that_loses_ground_meets_its_limit_at_night(phase, seed):
    noise = random.Random(seed)
    series = hours(lambda d: 12.6 - 0.05 * d + solar(d, phase) + noise.gauss(0, 0.01), 14)
    assert days_to(12.6 - 0.42 - 1, series) == pytest.approx(20, abs=2)


def test_weather_is_seldom_taken_for_a_trend():
    def cloudy(seed):
        noise, levels = random.Random(seed), [0.0]
        for _ in range(31):
            levels.append(0.6 * levels[-1] + noise.gauss(0, 0.2))
        return hours(lambda d: 12.6 + solar(d) + levels[int(-d)], 30, every=3)

    assert sum(trend(cloudy(seed)) is not None for seed in range(200)) <= 2


@pytest.mark.parametrize(
    "value",
    [
        pytest.param(lambda d: 12.5, id="constant"),
        pytest.param(lambda d: 12.5 if d > -15 else 13, id="one step"),
        pytest.param(lambda d: 12.5 if d > -2.5 else 13, id="one recent step"),
        pytest.param(lambda d: 12 - 0.05 * min(d, -6), id="levelled off"),
        pytest.param(lambda d: 13.5 if d > -0.1 else 12 - 0.05 * d, id="just replaced"),
        pytest.param(lambda d: 13.5 if d > -2 else 12 - 0.05 * d, id="replaced"),
    ],
)
def test_what_is_not_falling_now_is_no_trend(value):
    assert trend(hours(value, 30)) is None


def test_only_the_time_since_a_disk_was_emptied_counts():
    series = hours(lambda d: 60 - 4 * d if d > -8 else -4 * d - 20, 30)
    assert days_to(0, series) == pytest.approx(15, abs=0.5)


def test_a_fall_that_has_quickened_gives_the_earlier_date():
    series = hours(lambda d: 12 - 0.1 * d if d > -8 else 12.8 - 0.03 * (d + 8), 30)
    assert days_to(11, series) == pytest.approx(10, abs=2)


def test_glitches_and_gaps_do_not_move_the_date():
    series = hours(lambda d: 12 - 0.05 * d, 14)
    series[5] = series[5]._replace(mean=0, worst=0)
    del series[60:130]
    assert days_to(11, series) == pytest.approx(20, abs=1)


def test_no_date_is_given_on_little_evidence_or_for_a_limit_passed():
    assert trend(hours(lambda d: 12 - 0.1 * d, 3.9)) is None
    assert days_to(11, hours(lambda d: 12 - 0.001 * d, 6)) is None
    assert days_to(13, hours(lambda d: 12 - 0.1 * d, 10)) is None


@given(st.lists(st.floats(), max_size=40), st.floats(allow_nan=False))
def test_any_numbers_give_no_date_or_one_to_come(values, limit):
    series = [Hour(NOW - timedelta(hours=9 * n), v, v) for n, v in enumerate(values)]
    found = trend(series)
    assert not found or (found.reaches(limit) or found.time) >= found.time


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("sd_free", (False, [20, 0])),
        ("SD1 available", (False, [20, 0])),
        ("sdcard_free", (False, [20, 0])),
        ("sd_used", (True, [90])),
        ("media_used", (True, [90])),
        ("state_of_charge", (False, [20])),
        ("State_Of_Charge_pct", (False, [20])),
    ],
)
def test_a_name_tells_which_way_a_battery_or_a_disk_runs_out(metric, expected):
    assert runs_out(metric)
    assert goal(metric, [SimpleNamespace(low=20, high=90)]) == expected


@pytest.mark.parametrize(
    "metric", ["psd_free", "sdr_used", "charge_since_boot", "median_latency", "packets_discarded"]
)
def test_the_same_letters_within_another_word_run_nothing_out(metric):
    assert not runs_out(metric)
    assert goal(metric, [SimpleNamespace(low=20, high=90)]) == (False, [])
