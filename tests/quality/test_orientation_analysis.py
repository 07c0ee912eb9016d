from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from quality.events.analysis.elements import Element, Site
from quality.orientation.analysis import bearings, earthquakes, sensors, simulation, verdicts
from quality.orientation.analysis.bearings import Bearing
from quality.orientation.analysis.earthquakes import Earthquake
from quality.orientation.analysis.sensors import Stated, wrapped
from quality.orientation.analysis.verdicts import Fault

HERE = 46.0, -107.0
CHILE = Earthquake(1_700_000_000, -30, -72, 20, 6.5)
PATH = earthquakes.path(CHILE, HERE)
AROUND = [10, 140, 250, 310, 75]


def seen(back_azimuths, azimuth, hand=1, first_day=0, distance=50):
    """The bearings at a sensor whose second horizontal is `hand` quarter turns from its first."""
    return [
        Bearing("P", day * 86400, back, distance, hand * (back - azimuth), 3, 6, 0.95, 20)
        for day, back in enumerate(back_azimuths, first_day)
    ]


def history(found, stated=Stated()):  # noqa: B008
    return verdicts.judge_history((stated, bearing) for bearing in found)


@pytest.fixture(scope="module")
def ground():
    return simulation.ground(HERE, PATH.span, [CHILE])


def sensor_on(ground, first, second, gains=(1, 1, 1), sites=({}, {}, {})):
    elements = [
        ground.record(f"XX.A..LH{letter}", azimuth, gain)
        for letter, azimuth, gain in zip("Z12", (None, first, second), gains, strict=True)
    ]
    described = zip(elements, sites, strict=True)
    return sensors.assemble(replace(e, site=replace(e.site, **site)) for e, site in described)[0]


@pytest.mark.parametrize(
    ("second", "gains", "sites"),
    [
        (160, (1, 1, 1), ({}, {"azimuth": 70}, {"azimuth": 160})),
        (340, (1, 1, 1), ({}, {"azimuth": 70}, {"azimuth": 340})),
        (180, (1, 1, 1), ({}, {"azimuth": 70}, {"azimuth": 180})),
        (160, (-1, 1, 1), ({"dip": 90}, {"azimuth": 70}, {"azimuth": 160})),
        (160, (1, -4, 1), ({}, {"azimuth": 70, "scale": -4e9}, {"azimuth": 160})),
    ],
    ids=["plain", "left-handed", "skewed", "vertical down", "negative gain"],
)
def test_both_waves_find_a_sensor_as_it_is_stated(ground, second, gains, sites):
    sensor = sensor_on(ground, 70, second, gains, sites)
    found, _ = bearings.measure(sensor, PATH)
    assert [bearing.wave for bearing in found] == ["P", "Rayleigh"]
    for bearing in found:
        assert verdicts.judge([bearing], sensor.stated).fit.azimuth == pytest.approx(70, abs=4)


@pytest.mark.parametrize("gain", [0, 0.1, 10])
def test_a_wrong_gain_is_not_taken_for_a_turn(ground, gain):
    found, reason = bearings.measure(sensor_on(ground, 0, 90, (1, 1, gain)), PATH)
    assert (found, "gain" in reason) == ([], True)


def test_noise_gives_no_bearing():
    quiet = simulation.ground(HERE, PATH.span)
    assert bearings.measure(sensor_on(quiet, 0, 90), PATH) == ([], "No wave is clear enough.")


@pytest.mark.parametrize(
    ("azimuth", "hand", "fault", "horizontals"),
    [
        (4, 1, None, ["passed", "passed"]),
        (13, 1, None, ["unknown", "unknown"]),
        (335, 1, Fault.TURNED, ["failed", "failed"]),
        (90, 1, Fault.TURNED, ["failed", "failed"]),
        (177, 1, Fault.HALF_TURN, ["failed", "failed"]),
        (90, -1, Fault.SWAPPED, ["failed", "failed"]),
        (180, -1, Fault.FIRST_REVERSED, ["failed", "passed"]),
        (0, -1, Fault.SECOND_REVERSED, ["passed", "failed"]),
        (45, -1, Fault.MIRRORED, ["failed", "failed"]),
    ],
)
def test_faults_are_told_apart(azimuth, hand, fault, horizontals):
    (found,) = history(seen(AROUND, azimuth, hand))
    assert found.fault == fault
    assert [found.of_horizontal(index) for index in (0, 1)] == [(v, True) for v in horizontals]


def test_earthquakes_along_one_line_leave_the_wiring_in_doubt():
    (along_north,) = history(seen([0, 180, 2], 0))
    assert [along_north.of_horizontal(index)[0] for index in (0, 1)] == ["passed", "unknown"]
    assert history(seen([45, 225, 47], 90, hand=-1))[0].verdict == "unknown"
    (east_reversed,) = history(seen([30, 210, 32], 0, hand=-1))
    assert [east_reversed.of_horizontal(index) for index in (0, 1)] == [
        ("failed", False),
        ("failed", True),
    ]


def test_aftershocks_count_as_one_path_and_a_stray_bearing_as_nothing():
    (aftershocks,) = history(seen([120] * 50, 15))
    assert (aftershocks.verdict, aftershocks.fit.uncertainty > 11) == ("unknown", True)
    (with_stray,) = history(seen(AROUND, 0) + seen([200], 180, first_day=9))
    assert (with_stray.verdict, len(with_stray.fit.times)) == ("passed", 5)
    assert history(seen([200], 70, distance=2))[0].verdict == "unknown"


def test_one_wave_from_nearby_fails_a_sensor_only_if_it_is_clear_and_comes_from_behind():
    [wave] = seen([200], 180, distance=2)
    assert history([wave])[0].fault == Fault.HALF_TURN
    assert history([replace(wave, correlation=0.65)])[0].verdict == "unknown"


def test_a_turn_and_its_repair_divide_the_history():
    found = seen(AROUND, 0) + seen(AROUND, 40, first_day=10) + seen(AROUND, 0, first_day=20)
    assert [period.verdict for period in history(found[::-1])] == ["passed", "failed", "passed"]
    assert [period.verdict for period in history(found[:12])] == ["passed", "failed", "unknown"]


def test_without_a_stated_azimuth_it_is_measured_and_not_judged():
    zeros = [Element(f"XX.A..BH{letter}", Site(azimuth=0, dip=0)) for letter in "Z12"]
    (found,) = history(seen(AROUND, 200), sensors.assemble(zeros)[0].stated)
    assert (found.verdict, found.fit.azimuth) == ("unknown", pytest.approx(200))


def test_an_earthquake_in_a_stronger_ones_waves_is_left_out():
    catalogue = [
        CHILE,
        replace(CHILE, identifier="listed twice"),
        Earthquake(CHILE.time + 600, 46, 153, 20, 5.9),
        Earthquake(CHILE.time + 20_000, 46, 153, 20, 4.0),
        later := Earthquake(CHILE.time + 40_000, 46, 153, 20, 5.9),
    ]
    assert [way.earthquake for way in earthquakes.usable_paths(catalogue, HERE)] == [CHILE, later]


@settings(max_examples=25)
@given(st.floats(0, 360), st.floats(0, 360), st.sampled_from([1, -1]))
def test_any_azimuth_is_recovered(azimuth, stated, hand):
    (found,) = history(seen(AROUND, azimuth, hand), Stated(stated))
    assert wrapped(found.fit.azimuth - azimuth) == pytest.approx(0, abs=0.01)
    assert found.mirrored == (hand == -1)


@settings(max_examples=25)
@given(st.floats(-80, 40), st.floats(-170, 20))
def test_back_azimuths_agree_with_obspy(latitude, longitude):
    way = earthquakes.path(Earthquake(0, latitude, longitude), HERE)
    expected = gps2dist_azimuth(*HERE, latitude, longitude)[1]
    assert wrapped(way.back_azimuth - expected) == pytest.approx(0, abs=0.5)
