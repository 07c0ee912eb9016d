"""Sensors simulated by SciPy's own filters, faulty response files, and the quick paths."""

import io
from functools import cache

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from calibrations.analysis import detection, nominal, recordings, simulation
from calibrations.analysis.simulation import Sensor, noisy, prbs, sine
from tests.calibrations.bench import START, measure, padded, recording, simulate
from tests.support.records import take


def filtered(drive, damping, method):
    """The output of a sensor of 1 s, at 20 Hz."""
    width = 2 * damping * 2 * np.pi
    b, a, _ = signal.cont2discrete(([width, 0], [1, width, 4 * np.pi**2]), 0.05, method)
    return signal.lfilter(b.ravel(), a, drive)


@pytest.mark.slow
def test_an_overdamped_step_is_within_its_interval():
    drive, chance, hits = padded(np.ones(160), 6), np.random.default_rng(2), []
    for _ in range(80):
        [o] = measure("step", drive, noisy(filtered(drive, 2, "foh"), 30, chance))
        true = {"corner_period_s": 1, "damping": 2}
        hits += [abs(o.values[k] - v) <= o.uncertainty[k] < 0.05 * v for k, v in true.items()]
    assert np.mean(hits) > 0.95 - 3 * (0.95 * 0.05 / 80) ** 0.5


def test_a_corner_made_by_a_digital_filter():
    drive = padded(prbs(), 5)
    output = noisy(filtered(drive, 1.8, "bilinear"), 40, np.random.default_rng(0))
    [outcome] = measure("prbs", drive, output)
    assert outcome.values["corner_period_s"] == pytest.approx(1, rel=0.005)
    assert outcome.values["damping"] == pytest.approx(1.8, abs=0.01)


@pytest.mark.parametrize(("sign", "polarity"), [(1, "normal"), (-1, "reversed")])
def test_the_polarity_of_a_short_pulse_on_an_overdamped_sensor(sign, polarity):
    drive = 1e5 * np.concatenate([np.zeros(90), np.ones(3), np.zeros(180)])
    [outcome] = simulate("step", drive, Sensor(30, 2.5, sign), 1, 60, start=START + 90)
    assert outcome.polarity == polarity


def test_a_short_sine_is_found_across_a_gap_in_the_drive():
    drive = padded(sine(0.5, 20, 20), 50)
    broken = recording("XX.A0..SCZ", drive, gaps=[(56.1, 56.4)])
    [outcome] = measure("sine", broken, Sensor().output(drive, 20))
    assert outcome.values["gain"] == pytest.approx(abs(Sensor().response(2)), rel=0.005)


@pytest.mark.parametrize(
    ("zeros", "normalised_for", "note"),
    [
        ([0, 0], [0, 0], "keeps to the nominal"),
        ([0], [0, 0], "lacks a zero"),
        ([0], [0], "too few zeros at the origin for its input unit, by 1"),
        ([0, 0, 0], [0, 0, 0], "too many zeros"),
    ],
)
def test_a_response_file_is_mended_only_on_its_own_evidence(zeros, normalised_for, note):
    inventory = obspy.read_inventory().select(station="FUR", channel="BHZ")
    stage = inventory[0][0][0].response.response_stages[0]
    stage.zeros, stage.poles = zeros, list(poles := np.roots([1, 2.8 * np.pi, 4 * np.pi**2]))
    stage.normalization_frequency, s = 5, 10j * np.pi
    stage.normalization_factor = abs(np.prod(s - poles) / s ** len(normalised_for))
    inventory.write(file := io.BytesIO(), "STATIONXML")
    [meant] = nominal.read("fur.xml", file.getvalue())
    [outcome] = simulate("prbs", padded(prbs(), 5), decibels=60, nominal=lambda code, time: meant)
    assert (note in outcome.notes[0], outcome.polarity) == (True, "normal")
    assert (abs(outcome.values["departure_pct"]) < 1) == (len(normalised_for) == 2)


@settings(max_examples=40)
@given(st.lists(st.integers(-5, 5), min_size=1, max_size=60))
def test_moves_are_those_of_a_walk_sample_by_sample(steps):
    values = np.concatenate([np.zeros(640), np.cumsum(steps).clip(-100, 100), [100, -100]])
    moves, turns, held, direction = [], [], 0, 0
    for index, level in enumerate(values):
        change = level - held
        if abs(change) >= 2:
            moves.append(index)
            turns += [index] * int(change * direction <= 0)
            held, direction = level, np.sign(change)
        elif change * direction > 0:
            held = level
    assert [list(found) for found in detection._moves(values)] == [moves, turns]


@pytest.mark.parametrize("order", "<>")
def test_samples_are_counted_against_the_limit_in_either_byte_order(order, monkeypatch):
    stream = obspy.read(io.BytesIO(simulation.miniseed("XX.A0..SHZ", START, 20, np.arange(3000))))
    stream.write(file := io.BytesIO(), "MSEED", byteorder=order, encoding="INT32")
    monkeypatch.setattr(recordings, "MAX_SAMPLES", 3000)
    assert len(recordings.read([("x", file.getvalue())], [])[0].segments[0].samples) == 3000
    monkeypatch.setattr(recordings, "MAX_SAMPLES", 2999)
    with pytest.raises(ValueError, match="more than 2,999"):
        recordings.read([("x", file.getvalue())], [])


@pytest.mark.parametrize(("method", "drive"), [("sine", sine(1, 60, 20)), ("prbs", prbs())])
def test_an_unstable_pole_is_warned_of_and_reverses_nothing(method, drive):
    [outcome] = simulate(method, padded(drive, 5), decibels=60, nominal=lambda *_: unstable())
    assert "unstable pole" in outcome.notes[0]
    assert outcome.polarity != "reversed"


@pytest.mark.one_database
def test_importing_a_response_with_an_unstable_pole_warns(db):
    [warning] = [w for w in take("inventory", unstable_stationxml()).warnings if "unstable" in w]
    assert "GR.FUR..BHZ" in warning


@cache
def unstable_stationxml():
    inventory = obspy.read_inventory().select(station="FUR", channel="BHZ")
    stage = inventory[0][0][0].response.response_stages[0]
    stage.poles = list(np.roots([1, -2.8 * np.pi, 4 * np.pi**2]))
    inventory.write(file := io.BytesIO(), "STATIONXML")
    return file.getvalue()


def unstable():
    return nominal.read("fur.xml", unstable_stationxml())[0]
