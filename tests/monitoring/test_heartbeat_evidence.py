"""A heartbeat is evidence only where a silence could have been noticed, or messages came."""

import random
from itertools import pairwise

import pytest

from arraycenter import times
from arraycenter.intake.undo import playback
from arraycenter.periods import Period
from monitoring.alarms import silence
from monitoring.heartbeats import message_runs
from monitoring.models import MessageRun, Reading
from monitoring.status import retention, rollups
from stations.models import Station
from tests.support.records import TESTER, take
from waveforms import availability

DAY = 86400


def station(heartbeat):
    take("inventory", f"network,station,channel,heartbeat_s\nXX,A,BHZ,{heartbeat}\n")


def seconds(clock, start=0, end=None):
    """The seconds that are known, lost and unknown."""
    period = Period(clock.at(start), clock.now if end is None else clock.at(end))
    total = availability.measure(period)["XX.A"].total
    return total.expected, sum(total.lost.values()), total.unknown


def status_file(clock, moments):
    rows = "".join(f"{times.iso(clock.at(moment))},A,1\n" for moment in moments)
    return take("status", "time,station,v\n" + rows)


@pytest.mark.slow
@pytest.mark.one_database
def test_evidence_begins_with_the_first_message(clock):
    station(20)
    clock.run(100)
    assert seconds(clock) == (0, 0, 100)
    clock.run(100, ["A"])
    assert seconds(clock) == (90, 0, 110)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_week_that_the_service_was_off_is_unknown_for_a_silent_station(clock):
    station(20)
    clock.run(20, ["A"])
    clock.run(50)
    clock.skip(7 * DAY)
    clock.run(50)
    silence.review_outages()
    assert seconds(clock, 70, 70 + 7 * DAY) == (0, 0, 7 * DAY)
    assert seconds(clock)[:2] == (100, 90)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_brief_break_counts_unless_the_station_was_silent_through_it(clock):
    station(40)
    clock.run(60, ["A"])
    clock.skip(20)
    clock.run(40, ["A"])
    assert seconds(clock, 10) == (110, 0, 0)
    clock.run(80)
    clock.skip(20)
    clock.run(20)
    silence.review_outages()
    assert seconds(clock, 120) == (90, 90, 30)


@pytest.mark.slow
@pytest.mark.one_database
def test_old_status_does_not_vouch_for_the_time_in_which_none_had_ever_come(clock):
    station(20)
    clock.run(100)
    status_file(clock, [-1000, -990])
    assert seconds(clock, -1000) == (10, 0, 1090)


@pytest.mark.slow
@pytest.mark.one_database
def test_watched_time_stays_when_the_watch_ends(clock):
    station(20)
    clock.run(20, ["A"])
    clock.run(50)
    clock.run(20, ["A"])
    before = seconds(clock)
    Station.objects.update(heartbeat_s=None)
    clock.run(100)
    assert seconds(clock, 0, 90) == before == (80, 60, 10)
    assert seconds(clock, 100) == (0, 0, 90)


@pytest.mark.parametrize("seed", range(3))
def test_runs_follow_the_messages_in_any_order_and_through_undo(clock, seed):
    def covered(files, patience):
        moments = sorted(moment for own, _ in files for moment in own)
        return sum(b - a for a, b in pairwise(moments) if b - a <= patience)

    station(DAY)
    chance = random.Random(seed)
    moments = chance.sample(range(-40 * DAY, 0, 3600), 45)
    files = []
    for part in (moments[:15], moments[15:30], moments[30:]):
        files.append((part, status_file(clock, part)))
        assert seconds(clock, -40 * DAY)[0] == covered(files, DAY + 60)
        message_runs.summarise()
    playback.undo(files.pop(1)[1].source, TESTER)
    for heartbeat in (DAY, 2 * DAY, DAY // 2):
        Station.objects.update(heartbeat_s=heartbeat)
        for _ in ("from the readings", "from the runs"):
            assert seconds(clock, -40 * DAY)[0] == covered(files, heartbeat + 60)
            message_runs.summarise()


def test_a_file_of_past_status_is_summarised_at_once_and_outlives_retention(clock):
    station(3600)
    status_file(clock, range(-50 * DAY, -48 * DAY + 1, 3600))
    assert MessageRun.objects.count() == 1
    rollups.roll_up()
    retention.set_days(31, TESTER)
    retention.purge()
    assert Reading.objects.count() == 1
    Station.objects.update(heartbeat_s=7200)
    message_runs.summarise()
    assert seconds(clock, -50 * DAY) == (2 * DAY, 0, 48 * DAY)


@pytest.mark.one_database
def test_status_is_no_evidence_without_a_heartbeat(clock):
    station("")
    clock.run(100, ["A"])
    assert seconds(clock) == (0, 0, 100)


def test_a_silence_across_restarts_is_lost_where_we_listened_and_unknown_elsewhere(clock):
    station(60)
    clock.run(20, ["A"])
    for _ in range(12):
        clock.run(10)
        clock.skip(10)
        clock.run(20)
    silence.review_outages()
    assert silence.silence_alarms().get().closed is None
    assert seconds(clock, 20) == (240, 240, 240)
