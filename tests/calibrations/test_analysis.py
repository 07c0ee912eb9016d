import io
import json
import struct

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import DataEncoding, MS3Record
from scipy import signal, stats

from arraycenter.errors import Refusal
from calibrations.analysis import fitting, nominal, recordings, simulation
from calibrations.analysis.recordings import CalibrationRun
from calibrations.analysis.simulation import Sensor, noisy, prbs, sine
from tests.calibrations.bench import START, measure, padded, recording, simulate

TESP = padded(sine(1, 60, 20), 10)


def truth(sensor, period):
    ratio = complex(sensor.response(1 / period))
    return pytest.approx(abs(ratio), rel=0.005), pytest.approx(np.angle(ratio, True), abs=0.5)


def gain_and_phase(outcome):
    assert not outcome.reason
    return outcome.values["gain"], outcome.values["phase_deg"]


@settings(max_examples=20)
@given(
    st.floats(6, 120),
    st.floats(0.3, 4),
    st.floats(0.3, 2),
    st.sampled_from([1, 20, 100]),
    st.booleans(),
)
def test_a_sine_of_any_period_and_rate(samples, ratio, damping, rate, rests):
    period = samples / rate
    sensor = Sensor(period * ratio, damping, 3)
    drive = padded(sine(period, 40 + 1500 / samples, rate), 5 * period * rests, rate)
    [outcome] = simulate("sine", drive, sensor, rate)
    assert gain_and_phase(outcome) == truth(sensor, period)
    assert outcome.values["period_s"] == pytest.approx(period, rel=1e-4)


@settings(max_examples=8)
@given(st.floats(50, 200), st.floats(0.1, 2.5), st.sampled_from([0.05, 3, 10]))
def test_a_step_or_pulse_of_any_damping(samples, damping, width):
    sensor = Sensor(samples / 20, damping)
    drive = padded(np.ones(round(width * samples)), 6 * sensor.period)
    [outcome] = simulate("step", drive, sensor, decibels=45)
    assert outcome.values["corner_period_s"] == pytest.approx(sensor.period, rel=0.01)
    assert outcome.values["damping"] == pytest.approx(damping, abs=0.01, rel=0.01)
    assert outcome.polarity == "normal"


def test_lasas_sequence_agrees_with_the_sine_at_one_hertz():
    sensor = Sensor(1.05, 0.65, 0.8)
    [by_sine], [outcome] = (
        simulate("sine", TESP, sensor),
        simulate("prbs", padded(prbs(), 20), sensor),
    )
    assert outcome.values["gain"] == pytest.approx(by_sine.values["gain"], rel=0.01)
    assert gain_and_phase(outcome) == truth(sensor, 1)
    assert outcome.values["sequence_s"] == 12.7
    assert outcome.response[12]["frequency_hz"] == pytest.approx(13 / 12.7)
    assert outcome.values["corner_period_s"] == pytest.approx(1.05, rel=0.01)
    assert outcome.values["damping"] == pytest.approx(0.65, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("colour", [0, 0.9])
@pytest.mark.parametrize(
    ("method", "drive", "trials"),
    [("sine", TESP, 120), ("step", padded(np.ones(200), 10), 25), ("prbs", padded(prbs(), 0), 10)],
)
def test_the_uncertainties_cover_the_truth_as_often_as_they_claim(method, drive, trials, colour):
    sensor, chance = Sensor(1.5, 0.6), np.random.default_rng(7)
    output, ratio = sensor.output(drive, 20), complex(sensor.response(1))
    true = {"gain": abs(ratio), "phase_deg": np.angle(ratio, True)}
    true |= {"corner_period_s": 1.5, "damping": 0.6}
    covered, points = [], []
    for _ in range(trials):
        noise = signal.lfilter([1], [1, -colour], chance.normal(size=len(drive)))
        [o] = measure(method, drive, output + noise / noise.std() * output.std() / 31.6)
        covered += [
            abs(o.values[k] - v) <= o.uncertainty[k] for k, v in true.items() if k in o.values
        ]
        points += [
            abs(r["gain"] - abs(sensor.response(r["frequency_hz"]))) <= r["gain_uncertainty"]
            for r in o.response
        ]
    for hits in filter(None, [covered, points]):
        assert abs(np.mean(hits) - 0.95) < max(3 * (0.95 * 0.05 / len(hits)) ** 0.5, 0.015)


def test_students_factor():
    freedom = np.array([2, 3, 5, 20, 1000])
    assert fitting.student_t_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.01)


def test_several_calibrations_in_one_recording_are_told_apart():
    random = np.repeat(np.random.default_rng(1).choice([-1.0, 1], 1500), 3)
    parts = [sine(1, 50, 20), 0.2 * np.ones(300), 0.1 * sine(5, 12, 20), random]
    drive = np.concatenate([padded(part, 60) for part in parts])
    found = {m: simulate(m, drive, decibels=60) for m in ("sine", "step", "prbs")}
    starts = {m: [round(o.start - START) for o in outcomes] for m, outcomes in found.items()}
    assert starts == {"sine": [60, 365], "step": [230], "prbs": [545]}
    assert [gain_and_phase(o) for o in found["sine"]] == [truth(Sensor(), p) for p in (1, 5)]
    [chosen] = simulate("sine", drive, decibels=60, start=START + 300, end=START + 500)
    assert chosen.values["period_s"] == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("method", ["sine", "step", "prbs"])
@pytest.mark.parametrize(("every_drive", "every_sensor"), [(1, 5), (5, 1), (4, 5)])
def test_gaps_and_differing_spans_rates_and_sample_times(method, every_drive, every_sensor):
    shape = {"sine": sine(2, 60, 100), "step": np.ones(3000), "prbs": prbs(9, 25)}[method]
    drive = signal.filtfilt(*signal.butter(8, 0.1), padded(shape, 30, 100))
    sensor = Sensor(3, 0.5)
    x = recording("XX.A0..SCZ", drive[::every_drive], 100 / every_drive, gaps=[(50, 53.3)])
    later = sensor.output(drive, 100)[502::every_sensor]
    y = recording("XX.A0.10.SHZ", later, 100 / every_sensor, START + 5.02, gaps=[(70, 71.7)])
    [outcome] = measure(method, x, y, period=lambda code, time: 2)
    if method != "step":
        assert gain_and_phase(outcome) == truth(sensor, 2)
    if method != "sine":
        assert outcome.values["corner_period_s"] == pytest.approx(3, rel=0.01)
        assert outcome.values["damping"] == pytest.approx(0.5, abs=0.01)


def test_distortion_offset_and_reversal():
    output = Sensor().output(TESP, 20)
    [outcome] = measure("sine", TESP, 500 - output - 0.04 * output**2 / 1e5)
    assert outcome.values["distortion_pct"] == pytest.approx(2, rel=0.01)
    assert outcome.values["offset"] == pytest.approx(500 - 2000, abs=5)
    assert (outcome.polarity, outcome.clipped) == ("reversed", False)
    times, data, fit, residual = np.frombuffer(outcome.plot, "<f4").reshape(-1, 4).T
    assert data - fit == pytest.approx(residual, abs=0.1)
    assert 50 < times[0] < times[-1] < 60


@pytest.mark.parametrize(
    ("method", "drive"),
    [("sine", TESP), ("step", padded(np.ones(200), 10)), ("prbs", padded(prbs(), 5))],
)
def test_a_poor_signal_is_inconclusive_and_says_why(method, drive):
    output = Sensor(2, 0.5).output(drive, 20)
    noise = np.random.default_rng(0).normal(0, 1000, len(drive))
    top = 0.6 * output.max()
    for x, y, reason in [
        (drive, np.clip(output, -top, top), "clipped"),
        (drive, noise, "no response|not coherent|not follow|noise"),
        (drive, 0 * noise + 5, "no response|not coherent"),
        (0 * drive, output, "flat"),
        (noise, output, "not one steady sine|not coherent|not follow|noise"),
    ]:
        [outcome] = measure(method, x, y)
        assert any(words in outcome.reason for words in reason.split("|")), outcome
        assert not {"gain", "damping"} & outcome.values.keys()


def response(sensor, counts):
    corner = 2 * np.pi / sensor.period
    poles = list(np.roots([1, 2 * sensor.damping * corner, corner**2]))
    return nominal.NominalResponse("", 0, np.inf, [0, 0], poles, 1, counts, 5, 1)


def test_the_departure_from_the_nominal_response():
    drive, meant = padded(prbs(), 5), response(Sensor(), 1e9)
    [sound], [soft] = (
        simulate("prbs", drive, sensor, decibels=60, nominal=lambda code, time: meant)
        for sensor in (Sensor(gain=7), Sensor(damping=0.5, gain=-7))
    )
    assert (abs(sound.values["departure_pct"]) < 0.5, sound.polarity) == (True, "normal")
    assert (30 < soft.values["departure_pct"] < 40, soft.polarity) == (True, "reversed")


def test_side_by_side_with_a_reference():
    chance = np.random.default_rng(0)
    ground = 1e5 * chance.normal(size=24_000)
    reference, sensor = Sensor(20, 0.7, 1), Sensor(1, 0.7, 0.2)
    x, y = (noisy(s.output(ground, 20), 50, chance) for s in (reference, sensor))
    known = {"XX.A0..SCZ": response(reference, 1e9), "XX.A0.10.SHZ": response(sensor, 3.6e9)}
    [outcome] = measure("side-by-side", x, y, nominal=lambda code, time: known[code])
    true = abs(sensor.response(1) / reference.response(1))
    assert abs(outcome.values["gain"] - true) < outcome.uncertainty["gain"] < 0.02 * true
    assert outcome.values["counts_per_m_s"] == pytest.approx(true * 1e9, rel=0.01)
    assert np.median([r["departure_pct"] for r in outcome.response]) == pytest.approx(11.1, abs=1)


def test_files_are_joined_in_any_order_and_overlaps_count_once():
    samples = np.arange(3000) % 700
    files = [
        (str(a), simulation.miniseed("XX.A0..SHZ", START + a / 20, 20, samples[a:b]))
        for a, b in [(1500, 3000), (0, 1000), (800, 1600), (0, 1000)]
    ]
    [found] = recordings.read(files, [])
    [segment] = found.segments
    assert (found.code, segment.start, list(segment.samples)) == (
        "XX.A0..SHZ",
        START,
        list(samples),
    )


def test_miniseed_3_announces_calibrations_and_an_abort_ends_one():
    record = MS3Record(encoding=DataEncoding.FLOAT32)
    record.sourceid, record.samprate, record.starttime_seconds = "FDSN:XX_A0_10_S_H_Z", 20, START
    sequence = [
        {"Type": "SINE", "BeginTime": "1973-06-25T15:00:10Z", "Duration": 600},
        {"Type": "ABORT", "EndTime": "1973-06-25T15:00:50Z"},
    ]
    record.extra = json.dumps({"FDSN": {"Calibration": {"Sequence": sequence}}})
    output = Sensor().output(TESP, 20).astype("f")
    output[500:520] = np.nan
    [sensor] = recordings.read([("v3", b"".join(record.generate(output, "f")))], [])
    assert CalibrationRun(START + 10, START + 610, "sine", "blockette") in sensor.marks
    [outcome] = measure("sine", TESP, sensor)
    assert (outcome.found_by, outcome.end) == ("blockette", START + 50)
    assert gain_and_phase(outcome) == truth(Sensor(), 1)


SOUND = simulation.miniseed("XX.A0..SHZ", START, 20, TESP)


@settings(max_examples=80)
@given(st.integers(0, len(SOUND)), st.integers(0, 7), st.integers(0, 70), st.binary(max_size=4))
def test_a_damaged_file_is_refused_or_measured_and_never_crashes(length, record, place, damage):
    content = bytearray(SOUND)
    content[512 * record + place : 512 * record + place + len(damage)] = damage
    try:
        found = recordings.read([("x", bytes(content[: len(SOUND) - length]))], [])
        outcomes = measure("sine", found[0], found[0]) if found else []
    except Refusal:
        return
    assert all(o.reason or o.values["gain"] == pytest.approx(1) for o in outcomes)


def test_a_file_cut_short_is_read_with_a_warning():
    warnings = []
    [found] = recordings.read([("x", SOUND[:1200])], warnings)
    assert len(found.segments[0].samples) == sum(
        struct.unpack_from(">H", SOUND, n)[0] for n in (30, 542)
    )
    assert warnings[0].startswith("x: its last record is incomplete: it is cut short")


def test_a_nominal_response_is_that_of_obspy():
    inventory = obspy.read_inventory().select(station="FUR", channel="HHZ")
    inventory.write(file := io.BytesIO(), "STATIONXML")
    [ours] = nominal.read("fur.xml", file.getvalue())
    frequency = np.geomspace(0.002, 2, 20)
    theirs = inventory[0][0][0].response.get_evalresp_response_for_frequencies(frequency, "ACC")
    assert ours.to_acceleration(frequency) == pytest.approx(theirs, rel=0.02)


def test_recordings_that_are_years_apart_are_two_runs():
    def twice(code, samples):
        parts = [recording(code, samples, start=START + wait).segments[0] for wait in (0, 1e8)]
        return recordings.Recording(code, parts)

    drive = 1e5 * sine(1, 40, 20)
    outcomes = measure("sine", twice("XX.A0..SCZ", drive), twice("XX.A0..SHZ", 2 * drive))
    assert [gain_and_phase(o) for o in outcomes] == [truth(Sensor(gain=2), 1)] * 2


def test_a_step_on_a_drifting_sensor():
    drive = padded(np.ones(2000), 100)
    output = Sensor(20, 1.4).output(drive, 20) + np.linspace(0, 3e4, len(drive))
    [outcome] = measure("step", drive, output)
    assert outcome.values["corner_period_s"] == pytest.approx(20, rel=0.01)
    assert outcome.values["damping"] == pytest.approx(1.4, abs=0.01)


def test_a_coarsely_sampled_sine_is_found_after_a_short_rest():
    [outcome] = simulate("sine", padded(sine(0.4, 60, 20), 1.5))
    assert (outcome.found_by, gain_and_phase(outcome)) == ("drive signal", truth(Sensor(), 0.4))
