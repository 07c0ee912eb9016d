"""The edges of an episode: ties at one instant, stops, and how far a decision reaches."""

from datetime import timedelta
from itertools import permutations

import pytest

from quality.failure_episodes import Observation, covers, episodes
from tests.quality.test_repeats import at, seen, shape, word

SECOND = timedelta(seconds=1)


def test_a_pass_ends_a_failure_of_the_same_instant_in_any_order():
    for order in permutations([Observation(at(1), False, link="b"), Observation(at(1), True)]):
        [episode] = episodes(order)
        assert (episode.ended, episode.last_good) == (at(1), None)


def test_a_failure_repeats_from_exactly_an_hour_after_the_first():
    first, hour = Observation(at(0), False), timedelta(hours=1)
    soon = Observation(at(0) + hour - SECOND, False)
    assert shape([first, soon]) == [(2, False)]
    assert shape([first, soon, Observation(at(0) + hour, False)]) == [(3, True)]


def test_a_stop_ends_an_episode_but_is_no_pass():
    before, after = episodes(seen("oxx"), stops=[at(1.5)])
    assert (before.ended, after.ended) == (at(1.5), None)
    assert before.last_good == after.last_good == at(0)


def test_a_pass_ends_both_the_dismissed_failures_and_the_others():
    assert [episode.ended for episode in episodes(seen("xxo"), [word(0, 0)])] == [at(2), at(2)]


@pytest.mark.parametrize(
    ("seconds", "covered"), [(0, True), (119, True), (120, True), (121, False)]
)
def test_a_decision_reaches_two_minutes_beyond_its_failures(seconds, covered):
    assert covers(word(1, 2), at(1) - seconds * SECOND) == covered
    assert covers(word(1, 2), at(2) + seconds * SECOND) == covered


def test_an_excused_check_has_neither_passed_nor_failed():
    assert [check.state for check in seen("xo~")] == ["failed", "passed", "unknown"]
