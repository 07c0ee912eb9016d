"""The arithmetic of availability for one station, on figures that can be checked by hand."""

import pytest

from waveforms import availability_arithmetic
from waveforms.availability_arithmetic import Downtime, Entry, Tally, Waveforms

PERIOD = (0, 100)


def measure(epochs, entries=(), defects=None, waveforms=None, **options):
    return availability_arithmetic.measure(
        PERIOD, epochs, list(entries), defects or {}, (20, 200), waveforms or {}, **options
    )


def channels(**systems):
    return {code: [(PERIOD, system)] for code, system in systems.items()}


def availability(figures):
    return {code: round(tally.availability_pct) for code, tally in figures.channels.items()}


def test_an_entry_costs_only_its_channel_or_system_or_station():
    entries = [
        Entry((0, 10), "power"),
        Entry((10, 30), "power", system="SP"),
        Entry((30, 35), "power", system="SP", channel="N"),
        Entry((30, 32), "power", channel="E"),
    ]
    figures = measure(channels(Z="SP", N="SP", E="SP", L="LP"), entries)
    assert availability(figures) == {"Z": 70, "N": 65, "E": 68, "L": 90}
    assert figures.downtime == {"SP": Downtime(100, 30, 30, 100), "LP": Downtime(100, 10, 10, 100)}


def test_a_channel_shares_neither_its_gaps_nor_its_defects():
    figures = measure(
        channels(Z="SP", N="SP", E="SP"),
        defects={"N": [(0, 40)]},
        waveforms={"Z": Waveforms(PERIOD, [(0, 25)])},
    )
    assert availability(figures) == {"Z": 75, "N": 100, "E": 100}
    assert [figures.channels[code].defective for code in "ZNE"] == [0, 40, 0]
    assert figures.total.measured_pct == 75


def test_an_epoch_before_the_period_does_not_hide_a_later_one():
    assert measure({"Z": [((-50, -10), "SP"), ((50, 100), "BB")]}).total.expected == 50


def test_the_link_is_down_only_while_telemetry_cuts_off_every_channel():
    entries = [
        Entry((0, 30), "telemetry", system="SP"),
        Entry((20, 40), "telemetry", system="LP"),
        Entry((50, 90), "power"),
    ]
    assert measure(channels(Z="SP", L="LP"), entries).link == Downtime(100, 10, 10, 100)


def test_a_station_without_channels_has_a_link_over_its_lifetime():
    assert measure({}, [Entry((0, 40), "telemetry")]).link == Downtime(80, 20, 20, 80)


def test_downtime_counts_only_where_a_log_was_kept():
    figures = measure(channels(Z="SP"), [Entry((10, 70), "power")], log_kept=[(60, 100)])
    total = Downtime()
    total.add(figures.downtime["SP"])
    assert total == Downtime(expected=40, interrupted=10, logged=60, running=100)
    assert (total.availability_pct, total.interrupted_pct) == (75, 25)
    assert total.known_pct == pytest.approx(40)
    assert Downtime().interrupted_pct is None


def test_pending_and_unknown_time_is_running_but_not_known():
    tally = Tally(expected=75, pending=15, unknown=10)
    assert (tally.running, tally.known_pct) == (100, 75)
    assert Tally(pending=5, unknown=5).basis == "pending"
    assert Tally(pending=5, unknown=6).basis == "none"


def test_one_missing_sample_is_unexplained():
    figures = measure(channels(Z="SP"), waveforms={"Z": Waveforms(PERIOD, [(50, 50.005)])})
    assert figures.total.lost == {"unexplained": pytest.approx(0.005)}


def test_a_figure_needs_half_of_its_time_to_be_judged():
    assert [availability_arithmetic.is_enough(known) for known in (None, 49.9, 50, 100)] == [
        False,
        False,
        True,
        True,
    ]


def test_a_figure_says_how_little_it_rests_on():
    assert {availability_arithmetic.rests_on(known) for known in (None, 0, 95, 100)} == {""}
    assert availability_arithmetic.rests_on(0.5) == "on under 1 % of the time"
    assert availability_arithmetic.rests_on(1) == "on 1 % of the time"
    assert availability_arithmetic.rests_on(94) == "on 94 % of the time"
