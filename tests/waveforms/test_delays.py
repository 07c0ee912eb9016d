"""Learning an archive's usual delay from simulated scans."""

from hypothesis import given, settings
from hypothesis import strategies as st

from waveforms.archive import delays
from waveforms.archive.delays import MINUTE, ChannelEnd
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
