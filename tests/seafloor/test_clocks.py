from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter.leaps import Leap
from seafloor.clocks import Clock, Sync
from waveforms.spans import micros

START = datetime(2016, 7, 1, tzinfo=UTC)
LEAP = Leap(datetime(2017, 1, 1, tzinfo=UTC))
NOW = datetime(2020, 1, 1, tzinfo=UTC)


def day(number):
    return START + timedelta(days=number)


def clock(*offsets, **more):
    """From pairs of a day and the seconds by which the instrument is ahead."""
    syncs = (
        Sync(day(n), None) if s is None else Sync(day(n) + timedelta(seconds=s), day(n))
        for n, s in offsets
    )
    return Clock(tuple(syncs), **more)


@given(st.lists(st.integers(-3_000_000, 3_000_000), min_size=2, max_size=6))
def test_each_sync_is_corrected_to_its_reference_and_halfway_is_linear(offsets):
    own = clock(*((30 * n, offset / 1e6) for n, offset in enumerate(offsets)))
    for sync, offset in zip(own.syncs, offsets, strict=True):
        assert own.correction(micros(sync.instrument))[0] == pytest.approx(-offset, abs=0.01)
    middle = (micros(own.syncs[-2].instrument) + micros(own.syncs[-1].instrument)) // 2
    assert own.correction(middle)[0] == pytest.approx(-sum(offsets[-2:]) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("offsets", "end", "state", "words"),
    [
        ([(0, 0), (365, 9.9)], 365, "good", ""),
        ([(0, 0), (365, -10.2)], 365, "implausible", "-10.2 s a year"),
        ([(0, 0), (100, 8), (365, 1)], 365, "implausible", "+29.2 s a year"),
        ([(0, 0), (0.1, 0.005)], 0.1, "good", ""),
        ([(0, 18), (365, 18.5)], 365, "implausible", "at the first sync"),
        ([(365, 0), (0, 1)], 365, "implausible", "not later"),
        ([(400, 0), (700, 1)], 365, "implausible", "outside the deployment"),
        ([(0, 0), (365, None)], 365, "missing", "at recovery"),
        ([(0, 0), (365, None)], None, "missing", "at recovery"),
        ([(0, 0), (100, 0.1)], 365, "missing", "at recovery"),
        ([(0, 0)], 365, "missing", "at recovery"),
        ([(0, None), (365, 1)], 365, "missing", "at deployment"),
        ([], 365, "missing", "no sync"),
        ([(0, 0)], None, "at sea", "still to come"),
        ([(0, 0)], 5000, "at sea", "still to come"),
    ],
)
def test_syncs_are_judged(offsets, end, state, words):
    finding = clock(*offsets).assess(START, end and day(end), NOW)
    assert finding.state == state
    assert words in finding.reason


def test_a_poor_clock_is_held_to_its_own_nominal_rate():
    assert not clock((0, 0), (365, 40), nominal_drift=1e-6).doubts


@pytest.mark.parametrize("in_syncs", [True, False])
@pytest.mark.parametrize("in_data", [True, False])
def test_a_leap_second_is_a_step_and_not_drift(in_syncs, in_data):
    stated = {"leap_seconds": (LEAP,), "leap_in_syncs": in_syncs, "leap_in_data": in_data}
    own = clock((0, 0), (400, 0.4 if in_syncs else 1.4), **stated)
    assert own.drift_rate == pytest.approx(0.001 / 86400)
    assert own.correction(micros(day(100)))[0] == pytest.approx(-100_000, abs=1)
    after = -300_000 if in_data else -1_300_000
    assert own.correction(micros(day(300)))[0] == pytest.approx(after, abs=1)


def test_a_leap_second_that_is_not_stated_is_named_and_one_before_the_syncs_is_ignored():
    assert "2016-12-31 is not stated" in clock((0, 0), (365, 1)).notes[0]
    later = clock((200, 0), (300, 0), leap_seconds=(LEAP,))
    assert (later.correction(micros(day(250))), later.notes) == ((0, 0), [])
