"""Learning an archive's usual delay from simulated scans."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waveforms.archive import delays
from waveforms.archive.delays import MINUTE, ChannelEnd, Sighting
from waveforms.spans import DAY, HOUR

START = 20_000 * DAY


def follow(front_at, scans):
    """Yield, for each scan, the archive's lag and the delay that has been learned by then."""
    sightings = []
    for scanned in scans:
        front = front_at(scanned)
        sightings = delays.remember(sightings, delays.sight([ChannelEnd(front, 100)], scanned))
        yield scanned - front, delays.learn(sightings).delay


@settings(max_examples=40)
@given(st.integers(0, 23), st.integers(0, 23), st.integers(0, 3), st.sampled_from([1, 5, 24]))
def test_a_daily_fill_is_never_late(first_hour, copy_hour, days_behind, every):
    def front_at(time):
        return (time - copy_hour * HOUR) // DAY * DAY - days_behind * DAY

    scans = range(START + first_hour * HOUR, START + 8 * DAY, every * HOUR)
    for lag, delay in follow(front_at, scans):
        assert lag <= delay <= (days_behind + 3.25) * DAY


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 47), st.integers(2, 100))
def test_an_outage_teaches_a_continuous_archive_nothing(began, hours):
    stopped = START + (began + 5) * HOUR

    def front_at(time):
        return stopped if stopped < time < stopped + hours * HOUR else time - 2 * MINUTE

    scans = range(START + 30 * MINUTE, START + 7 * DAY, HOUR)
    assert {delay for _, delay in follow(front_at, scans)} == {HOUR}


def test_an_outage_at_the_first_scan_is_soon_forgotten():
    def front_at(time):
        return START - 70 * HOUR if time < START + 3 * HOUR else time - 2 * MINUTE

    *_, (_, delay) = follow(front_at, range(START + 30 * MINUTE, START + 7 * HOUR, HOUR))
    assert delay == HOUR


def test_a_wait_that_repeats_is_learned():
    def front_at(time):
        return (time - HOUR) // (6 * HOUR) * 6 * HOUR + HOUR

    seen = list(follow(front_at, range(START + 70 * MINUTE, START + 3 * DAY, HOUR)))
    assert all(lag <= delay < 7 * HOUR for lag, delay in seen[12:])


NOON = START + 12 * HOUR


def seen(lag, front=NOON, waited=0):
    """Return a sighting of a front that was this old when it was found."""
    return Sighting(front, front + lag, front + lag + waited, at_midnight=False, fill=0)


def test_a_record_takes_longer_to_fill_on_a_slow_channel():
    assert [delays.fill_time(rate) for rate in (100, 1, None)] == [40e6, 4000e6, 0]


def test_the_margin_is_a_quarter_within_bounds():
    allowed = [delays.with_margin(hours * HOUR) / HOUR for hours in (1, 8, 48)]
    assert allowed == [1.5, 10, 54]


def test_a_clock_in_the_future_moves_the_front_only_if_most_are():
    behind = ChannelEnd(NOON - HOUR, 100)
    ahead = ChannelEnd(NOON + HOUR, 100, ahead=True)
    assert delays.sight([behind, ahead], NOON).front == NOON - HOUR
    assert delays.sight([behind, behind, ahead], NOON).front == NOON - HOUR
    assert delays.sight([behind, behind, ahead, ahead, ahead], NOON).front == NOON


def test_a_record_may_end_a_little_before_or_after_midnight():
    def is_midnight(minutes, rate):
        return delays.midnight_at_end(ChannelEnd(START + minutes * MINUTE, rate)) == START

    assert [minutes for minutes in range(-9, 70) if is_midnight(minutes, 100)] == [*range(-5, 6)]
    assert [minutes for minutes in range(-9, 70) if is_midnight(minutes, 1)] == [*range(-5, 17)]


def test_whole_days_are_told_by_the_newest_channel_or_by_most():
    daily = ChannelEnd(START, 100)
    flowing = ChannelEnd(START + 23 * HOUR + 30 * MINUTE, 100)
    stopped = ChannelEnd(START - HOUR, 100)
    assert delays.sight([daily, daily, flowing], START + DAY).front == START
    assert delays.sight([daily, flowing], START + DAY).front == flowing.last
    assert delays.sight([daily, stopped, stopped], START + DAY).at_midnight


def test_an_archive_is_resuming_until_most_channels_are_back():
    def is_resuming(waiting, back):
        ends = [NOON - 30 * MINUTE] * waiting + [NOON + 31 * MINUTE] * back + [NOON - DAY]
        return delays.is_resuming([ChannelEnd(end, 100) for end in ends], NOON)

    cases = [(waiting, back) for waiting in range(4) for back in range(4)]
    resuming = [case for case in cases if is_resuming(*case)]
    assert resuming == [(2, 1), (2, 2), (3, 1), (3, 2), (3, 3)]


def test_only_a_single_late_sighting_is_an_old_experiment():
    late = seen(8 * DAY + 1)
    assert delays.is_old([late])
    assert not delays.is_old([seen(8 * DAY)])
    assert not delays.is_old([late, seen(9 * DAY, NOON + DAY)])
    assert delays.learn([late]).delay == delays.learn([]).delay == 0


def test_an_archive_that_is_found_behind_is_given_a_day_to_grow():
    learned = [delays.learn([seen(hours * HOUR)]).delay / HOUR for hours in (2, 3, 24, 48)]
    assert learned == [2.5, 30, 30, 78]
    assert delays.learn([seen(4 * HOUR), seen(4 * HOUR, NOON + HOUR)]).delay == 5 * HOUR


def test_a_front_that_stands_keeps_its_first_scan():
    [sighting] = delays.remember([seen(MINUTE)], seen(5 * HOUR))
    assert (sighting.first_lag, sighting.last_lag, sighting.usual) == (MINUTE, 5 * HOUR, False)


def test_a_first_wait_of_up_to_a_day_is_taken_for_the_rhythm():
    def learned_after(hours, resuming_from=None):
        first = seen(0, waited=hours * HOUR)._replace(usual=False)
        new = seen(0, NOON + (hours + 1) * HOUR)._replace(resuming_from=resuming_from)
        return delays.learn(delays.remember([first], new)).delay / HOUR

    assert [learned_after(25), learned_after(26), learned_after(25, NOON)] == [31, 1, 1]


def test_the_longest_finished_wait_counts_and_the_first_is_soon_left_out():
    for waits in ([12, 4, 8, 20], [12, 8, 4, 20]):
        sightings = [seen(0, NOON + n * DAY, hours * HOUR) for n, hours in enumerate(waits)]
        assert delays.learn(sightings[:3]).delay == 15 * HOUR
        assert delays.learn(sightings).delay == 10 * HOUR


def test_waits_are_alike_within_a_tenth_or_a_quarter_of_an_hour():
    assert delays.alike(9 * HOUR, 10 * HOUR)
    assert not delays.alike(9 * HOUR - 1, 10 * HOUR)
    assert delays.alike(0, 15 * MINUTE)
    assert not delays.alike(0, 16 * MINUTE)
