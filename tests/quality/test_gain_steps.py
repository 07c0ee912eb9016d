"""The gain check's rules, on simulated levels of a regional network."""

import json

import numpy as np
import pytest

from quality.noise.gain_steps import Level, Network

STATIONS = "ABCDE"


def follow(change=None, days=60, stations=STATIONS, present=None, scatter=0.5, resume=False):
    """Return the states by station, a letter a day. `change` alters a station's day."""
    chance, network = np.random.default_rng(0), Network()
    states = dict.fromkeys(stations, "")
    for day in range(days):
        weather = chance.normal(0, 6)
        levels = {}
        for number, station in enumerate(stations):
            microseism, primary = (weather + 30 * number + chance.normal(0, scatter, 2)).tolist()
            level = Level(microseism, primary)
            if present is None or present(station, day):
                levels[station] = change(station, day, level) if change else level
        network.add_day(day, levels, {s: [other for other in levels if other != s] for s in levels})
        if resume:
            verdicts, network = network.verdicts, Network(json.loads(json.dumps(network.save())))
            network.verdicts = verdicts
    for station in stations:
        verdicts = (network.verdicts.get((station, day)) for day in range(days))
        states[station] = "".join(verdict.state[0] if verdict else "-" for verdict in verdicts)
    return states


def shifted(level, decibels):
    return level._replace(microseism=level.microseism + decibels, primary=level.primary + decibels)


def step(decibels, first=20, end=1000, stations="A"):
    return lambda station, day, level: shifted(
        level, decibels if station in stations and first <= day < end else 0
    )


def blamed(states):
    return [station for station, letters in states.items() if "f" in letters]


@pytest.mark.parametrize("decibels", [20, -20, 6, -6])
@pytest.mark.parametrize("stations", ["ABC", STATIONS])
def test_a_step_fails_from_its_first_day_to_its_repair_and_blames_no_other(decibels, stations):
    states = follow(step(decibels, end=100), 110, stations)
    assert states["A"] == "-" * 5 + "p" * 15 + "f" * 80 + "p" * 10
    assert states["B"] == states["C"] == "-" * 5 + "p" * 105


def test_saved_histories_go_on_as_if_never_stopped():
    assert follow(step(6, end=40), resume=True) == follow(step(6, end=40))


def test_two_stations_are_too_few():
    assert set("".join(follow(step(20), stations="AB").values())) == {"-"}


def test_two_against_two_is_unknown_and_two_against_three_is_found():
    halves = follow(step(20, stations="AB"), stations="ABCD")
    assert {letters[20:] for letters in halves.values()} == {"u" * 40}
    assert blamed(follow(step(20, stations="AB"))) == ["A", "B"]


def test_missing_days_blame_nobody_and_hide_no_step():
    missing = np.random.default_rng(1).random((5, 60)) < 0.3
    states = follow(step(-6, 30), present=lambda s, day: not missing[STATIONS.index(s), day])
    assert blamed(states) == ["A"]
    assert "p" not in states["A"][30:]


def storm_of_four_days(station, day, level):
    return step(8, 20, 24)(station, day, level)


def stormy_weeks(station, day, level):
    return shifted(level, (4, 11, 7)[day % 3] if station == "A" and 20 <= day < 40 else 0)


def surf_at_short_periods(station, day, level):
    return level._replace(microseism=level.microseism + 7 * (station == "A" and day >= 20))


def seasons(station, day, level):
    return shifted(level, 5 * np.sin(day / 58) * (station == "A"))


def quick_season(station, day, level):
    return shifted(level, np.clip((day - 20) * 0.3, 0, 8) * (station == "A"))


def new_epoch(station, day, level):
    return shifted(level, 20)._replace(era="new") if station == "A" and day >= 20 else level


@pytest.mark.parametrize(
    "change",
    [storm_of_four_days, stormy_weeks, surf_at_short_periods, seasons, quick_season, new_epoch],
)
def test_what_is_no_fault_blames_nobody(change):
    states = follow(change, 150)
    assert blamed(states) == []
    assert states["B"][5:] == "p" * 145


def test_a_small_change_across_a_long_break_is_unknown_and_a_large_one_fails():
    def present(station, day):
        return station != "A" or not 15 <= day < 50

    assert follow(step(6), present=present)["A"][50:] == "u" * 10
    assert follow(step(20), present=present)["A"][50:] == "f" * 10


def test_a_channel_that_hears_only_its_own_noise_is_not_blamed_for_a_storm():
    def deaf(station, day, _):
        return Level(0 if station == "A" else 16 * (day >= 20))

    assert follow(deaf)["A"][20:] == "u" * 40


def test_the_repair_of_a_channel_that_began_faulty_is_no_step():
    def repaired(station, day, level):
        site = 30 * STATIONS.index(station) + 20 * (station == "A" and day < 20)
        return shifted(level, -site)._replace(is_ground_motion=True)

    states = follow(repaired)
    assert blamed(states) == []
    assert states["A"].endswith("p" * 30)


def test_a_noisy_network_blames_nobody_and_still_shows_a_tenfold_step():
    assert blamed(follow(days=200, scatter=2)) == []
    assert blamed(follow(step(20), scatter=2)) == ["A"]
