"""Silence across restarts: a dead station is found, and a live one is not blamed."""

import random

import pytest

from arraycenter.intervals import intersect, length
from monitoring.heartbeats.overdue import overdue_at
from monitoring.heartbeats.watch import allowed_silence

SEEDS = range(100)


def service(seed):
    """A heartbeat, its allowance, and uptimes with restarts at random or in step with it."""
    rng = random.Random(seed)
    heartbeat = rng.choice([20, 60, 600, 3600])
    in_step = seed % 2
    cycle = heartbeat / rng.choice([1, 2]) if in_step else rng.uniform(15, 2 * heartbeat)
    first_break = rng.choice([heartbeat - 1, rng.uniform(1, heartbeat)])
    uptimes, start, end = [], -10, first_break
    while start < 40 * heartbeat:
        uptimes.append((start, end))
        start = end + rng.uniform(2, cycle * 0.4)
        end += cycle if in_step else cycle * rng.uniform(0.5, 1.5)
    return heartbeat, allowed_silence(heartbeat).total_seconds(), uptimes


def until(uptimes, time):
    return intersect(uptimes, [(-10, time)])


def test_a_dead_station_is_overdue_after_a_bounded_time_of_listening():
    for seed in SEEDS:
        heartbeat, allowed, uptimes = service(seed)
        moment = overdue_at(uptimes, 0, 0, heartbeat, allowed)
        listened = length(intersect(uptimes, [(0, moment)]))
        assert 0.5 * allowed <= listened <= 12 * allowed + 0.001, seed
        # The answer does not depend on when the check happens to run.
        assert overdue_at(until(uptimes, moment), 0, 0, heartbeat, allowed) is None
        assert overdue_at(until(uptimes, moment + 0.001), 0, 0, heartbeat, allowed) == moment


def test_a_live_station_is_not_blamed_for_messages_that_fell_into_breaks():
    lost = 0
    for seed in SEEDS:
        heartbeat, allowed, uptimes = service(seed)
        rng, heard = random.Random(seed), 0
        for beat in range(1, 13):
            sent = beat * heartbeat + rng.uniform(-0.9, 0.9)
            assert overdue_at(until(uptimes, sent), heard, heard, heartbeat, allowed) is None, seed
            if any(start <= sent < end for start, end in uptimes):
                heard = sent
            else:
                lost += 1
    assert lost > 300


@pytest.mark.parametrize("heartbeat", [60, 3600])
def test_restarts_every_half_minute_delay_an_alarm_by_a_few_heartbeats(heartbeat):
    uptimes = [(start, start + 20) for start in range(-10, 5 * heartbeat, 30)]
    allowed = allowed_silence(heartbeat).total_seconds()
    assert overdue_at(uptimes, 0, 0, heartbeat, allowed) < 4 * heartbeat
