"""The arithmetic of reliability, against published answers and simulated failures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from maintenance import failure_trend, mtbf


@pytest.mark.parametrize(
    ("failures", "expected"),
    [(875, (15.85, 14.99, 16.78)), (2, (6936, 2203, 39036)), (0, (None, 4631, None))],
)
def test_mtbf_and_its_interval(failures, expected):
    found = mtbf.estimate(failures, 13872)
    assert (found.mtbf_hours, found.mtbf_low_hours, found.mtbf_high_hours) == pytest.approx(
        expected, abs=0.005 if failures == 875 else 0.5
    )


@pytest.mark.parametrize("expected", [0.5, 2, 7, 30, 875])
def test_the_interval_covers_the_true_value_at_least_nine_times_in_ten(expected):
    def covers(count):
        found = mtbf.estimate(count, 1000)
        return found.mtbf_low_hours <= 1000 / expected <= (found.mtbf_high_hours or np.inf)

    counts = np.arange(1200)
    covering = np.array([covers(int(count)) for count in counts])
    assert stats.poisson.pmf(counts, expected)[covering].sum() >= 0.9
    assert covering[np.random.default_rng(1).poisson(expected, 50_000)].mean() >= 0.9


@given(st.floats(0, 1e5))
def test_spares_are_the_poisson_quantile(expected):
    assert mtbf.spares(expected) == stats.poisson.ppf(0.95, expected)


def failures(random, expected, shape=1.0):
    return random.random(random.poisson(expected)) ** (1 / shape)


def flagged(tables):
    return np.mean(
        [
            "ageing" in failure_trend.verdicts([failure_trend.laplace(t, 1) for t in ts])
            for ts in tables
        ]
    )


@pytest.mark.parametrize(("expected", "rows"), [(6, 1), (15, 1), (100, 1), (8, 6)])
def test_a_constant_rate_is_flagged_no_more_often_than_the_level(expected, rows):
    random, runs = np.random.default_rng(2), 2000
    share = flagged([[failures(random, expected) for _ in range(rows)] for _ in range(runs)])
    assert 0.02 < share <= failure_trend.LEVEL


@pytest.mark.parametrize("count", [4, 9, 60, 61, 100])
def test_the_level_is_that_of_the_exact_distribution(count):
    mean = stats.irwinhall.isf(failure_trend.LEVEL, count) / count
    times = [0, *(mean + np.linspace(-0.01, 0.01, count))]
    assert failure_trend.laplace(times, 1).p == pytest.approx(failure_trend.LEVEL, abs=2e-6)


def test_wear_is_found():
    random = np.random.default_rng(3)
    assert flagged([[failures(random, 80, shape=2)] for _ in range(100)]) > 0.9


def test_neither_a_late_start_nor_one_storm_is_ageing():
    steady, storm = range(900, 1000, 5), [0, 100, 300, 500, *[990] * 30]
    tests = [failure_trend.laplace(times, 1000) for times in (steady, storm, [1, 998, 999])]
    assert failure_trend.verdicts(tests) == ["no trend", "no trend", "too few"]
