"""The arithmetic of event checks, on simulated arrays and on a real one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.intake.options import Options
from calibrations.analysis import recordings
from calibrations.analysis.recordings import SampleSegment
from quality.events.analysis import channel_checks, planewave, simulation, triggers
from quality.events.analysis.elements import Element, Site, offsets
from quality.events.analysis.simulation import Wave, delay, spoil
from stations.formats import stationxml

T = 1.6e9
P = times.parse_time("2012-08-14T03:07:52").timestamp()
SOUND = {"polarity": True, "amplitude": True, "timing": True}
UNKNOWN = dict.fromkeys(SOUND)


def array(count=9, aperture=20, rate=10, channel="SHZ", margin=80, longitude=10, **wave):
    codes = [f"XX.S{number:02}..{channel}" for number in range(count)]
    sites = simulation.rings(count, aperture, 50, longitude)
    return simulation.record(codes, sites, Wave(**{"time": T} | wave), rate, margin)


def unusual(elements, time=T):
    """By station, the verdicts that are not a pass."""
    return {
        reading.channel.split(".")[1]: {k: v for k, v in reading.verdicts.items() if not v}
        for reading in channel_checks.check(elements, time).readings
        if reading.verdicts != SOUND
    }


def failures(gain, late_s):
    failed = {"polarity": gain < 0, "amplitude": abs(gain) != 1, "timing": late_s != 0}
    return {name: False for name in failed if failed[name]}


def described(element, **facts):
    return replace(element, site=replace(element.site, **facts))


def edited(element, change):
    return replace(
        element, segments=[replace(s, samples=change(s.samples)) for s in element.segments]
    )


@pytest.fixture(scope="module")
def yellowknife(field):
    rows = stationxml.read((field / "inventory/yka.xml").read_bytes(), Options()).rows
    sites = {row["station"]: Site(row["latitude"], row["longitude"]) for row in rows}
    content = (field / "event/yka-2012-08-14.mseed").read_bytes()
    return [
        Element(found.code, sites[found.code.split(".")[1]], found.segments)
        for found in recordings.read([("yka", content)], [])
    ]


@pytest.mark.field
def test_a_real_array_is_sound_and_points_at_the_sea_of_okhotsk(yellowknife):
    outcome = channel_checks.check(yellowknife, P + 20)
    assert [reading.verdicts for reading in outcome.readings] == [SOUND] * 18
    assert outcome.back_azimuth == pytest.approx(305.6, abs=2)
    assert outcome.slowness == pytest.approx(0.065, abs=0.004)
    assert outcome.time == pytest.approx(P, abs=3)
    assert list(unusual(yellowknife, P - 200).values()) == [UNKNOWN] * 18


@pytest.mark.field
@pytest.mark.parametrize("first", range(18))
def test_every_real_element_is_caught_in_each_fault(yellowknife, first):
    shifts = [1, -1, 1.5, -2, 5, -10, 30, -1.5, 0.5]
    for faults in (
        {first: (-1, 0), (first + 1) % 18: (1, shifts[first % 9])},
        {first: (10, 0), (first + 7) % 18: (0.1, 0)},
    ):
        elements, wanted = list(yellowknife), {}
        for i, fault in faults.items():
            elements[i] = spoil(elements[i], *fault)
            wanted[elements[i].code.split(".")[1]] = failures(*fault)
        assert unusual(elements, P + first - 9) == wanted


@pytest.mark.field
def test_a_real_earthquake_triggers_once_for_all_its_phases(yellowknife):
    [found] = triggers.coincidences([triggers.find_triggers(e) for e in yellowknife], 8)
    assert found.time == pytest.approx(P, abs=3)


FAULTS = st.tuples(st.sampled_from([1, -1, 10, -0.1]), st.sampled_from([0, 1, -1, 0.5, -7, 30]))


@settings(max_examples=12)
@given(
    st.dictionaries(st.integers(0, 8), FAULTS, max_size=2),
    st.integers(0, 359),
    st.integers(-15, 15),
)
def test_exactly_the_spoiled_elements_are_suspects(faults, direction, error):
    elements = array(back_azimuth=direction, seed=direction)
    for i, (gain, late_s) in faults.items():
        elements[i] = delay(spoil(elements[i], gain), late_s)
    wanted = {f"S{i:02}": failures(*fault) for i, fault in faults.items() if fault != (1, 0)}
    assert unusual(elements, T + error) == wanted


@pytest.mark.parametrize(
    "kind",
    [
        {"aperture": 2, "rate": 100, "channel": "HHZ", "period": 0.2, "slowness": 0.16},
        {"aperture": 100, "rate": 20, "channel": "BHZ", "count": 13, "longitude": 180},
        {"aperture": 200, "rate": 1, "channel": "LHZ", "period": 16, "margin": 600},
    ],
)
def test_other_apertures_and_rates(kind):
    elements = array(back_azimuth=75, **kind)
    elements[2], elements[5] = spoil(elements[2], -10), spoil(elements[5], 1, -4)
    outcome = channel_checks.check(elements, T)
    assert {r.channel[3:6]: r.faults for r in outcome.readings if r.verdicts != SOUND} == {
        "S02": ["polarity", "amplitude"],
        "S05": ["timing"],
    }
    assert outcome.back_azimuth == pytest.approx(75, abs=5)
    assert outcome.readings[2].amplitude_ratio == pytest.approx(10, rel=0.35)
    assert outcome.readings[5].time_residual_s == pytest.approx(-4, abs=0.4)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_single_pulse_at_mixed_rates_with_and_without_noise(noise):
    sites, random, elements = simulation.rings(8, 20, 50, 10), np.random.default_rng(1), []
    for i, (site, (east, _)) in enumerate(zip(sites, offsets(sites), strict=True)):
        rate = (20, 50)[i % 2]
        phase = (np.pi * (np.arange(120 * rate) / rate - 60 - 0.07 * east)) ** 2
        pulse = (1 - 2 * phase) * np.exp(-phase) + random.normal(0, noise, len(phase))
        elements.append(Element(f"XX.S{i}..SHZ", site, [SampleSegment(T - 60, rate, 1e4 * pulse)]))
    elements[1], elements[4] = spoil(elements[1], -1), spoil(elements[4], 1, 0.4)
    assert unusual(elements) == {"S1": {"polarity": False}, "S4": {"timing": False}}


def test_a_near_source_whose_front_is_curved_makes_no_suspects():
    elements = array(12, slowness=0)
    for source in ([15, 0], [30, 10], [0, 0], [-60, 20]):
        distances = np.linalg.norm(offsets([e.site for e in elements]) - source, axis=1)
        late = [spoil(e, 1, km / 6) for e, km in zip(elements, distances, strict=True)]
        assert not any(reading.faults for reading in channel_checks.check(late, T).readings), source


@pytest.mark.parametrize("kind", [{"signal": 0}, {"scatter": 5}, {"count": 2}])
def test_noise_unlike_waves_and_too_few_elements_are_unknown(kind):
    outcome = channel_checks.check(array(**kind), T)
    assert all(reading.verdicts == UNKNOWN for reading in outcome.readings)
    assert outcome.coherence is None
    assert outcome.notes


def test_a_flat_channel_is_a_suspect_and_weak_or_gappy_ones_are_unknown():
    elements = array(12)
    whole = elements[2].segments[0]
    elements[0] = edited(elements[0], np.zeros_like)
    elements[1] = array(12, signal=0)[1]
    elements[2] = replace(elements[2], segments=[whole.cut(0, T + 2), whole.cut(T + 4, 2 * T)])
    elements[3] = replace(elements[3], segments=[])
    whole = elements[4].segments[0]
    elements[4] = replace(elements[4], segments=[whole.cut(0, T - 50), whole.cut(T - 40, 2 * T)])
    flat = {"S00": UNKNOWN | {"amplitude": False}}
    assert unusual(elements) == flat | dict.fromkeys(["S01", "S02", "S03"], UNKNOWN)
    notes = [reading.notes[0] for reading in channel_checks.check(elements, T).readings[:4]]
    assert all(
        word in note for word, note in zip(["flat", "noise", "gap", "no data"], notes, strict=True)
    )


def test_a_clipped_channel_has_no_amplitude_verdict():
    elements = array()
    elements[3] = edited(elements[3], lambda samples: np.clip(samples, -1200, 1200))
    assert unusual(elements) == {"S03": {"amplitude": None}}


def test_without_coordinates_only_timing_is_unknown():
    elements = [replace(element, site=Site(0, 0)) for element in array()]
    elements[1], elements[2] = spoil(elements[1], -1), spoil(elements[2], 10, 3)
    outcome = channel_checks.check(elements, T)
    assert [r.faults for r in outcome.readings[:3]] == [[], ["polarity"], ["amplitude"]]
    assert {r.timing_ok for r in outcome.readings} == {None}
    assert "coordinates" in outcome.notes[0]


def test_without_coordinates_a_gross_clock_error_is_still_a_fault():
    elements = [replace(element, site=Site()) for element in array()]
    elements[4] = spoil(elements[4], 1, -40)
    [suspect] = [r for r in channel_checks.check(elements, T).readings if r.faults]
    assert (suspect.channel, suspect.faults) == ("XX.S04..SHZ", ["timing"])
    assert suspect.time_residual_s == pytest.approx(-40, abs=1.5)


def test_half_reversed_has_no_majority():
    elements = [spoil(element, (-1) ** i) for i, element in enumerate(array(8))]
    assert list(unusual(elements).values()) == [{"polarity": None}] * 8


def test_what_the_inventory_declares_is_no_fault():
    elements = [described(element, scale=1e9, unit="M/S") for element in array()]
    elements[0] = described(spoil(elements[0], 20), scale=2e10)
    elements[1] = described(elements[1], scale=1, unit="nm/s")
    elements[2] = described(spoil(elements[2], -1), dip=90)
    elements[3] = described(spoil(elements[3], -1), scale=-1e9)
    elements[4] = described(elements[4], scale=None)
    elements[5] = described(elements[5], scale=1e8)
    assert unusual(elements) == {"S04": {"amplitude": None}, "S05": {"amplitude": False}}


def test_like_is_compared_with_like():
    north = [spoil(element, -0.05) for element in array(channel="SHN", seed=1)]
    north[3] = spoil(north[3], -1)
    broad = [spoil(element, 30) for element in array(channel="BHZ", rate=20, seed=2)]
    others = array(1, channel="SH1") + array(1, channel="LKO")
    readings = channel_checks.check(array() + north + broad + others, T).readings
    assert {r.channel: r.faults for r in readings if r.verdicts != SOUND} == {
        "XX.S03..SHN": ["polarity"],
        "XX.S00..SH1": [],
        "XX.S00..LKO": [],
    }


@settings(max_examples=30)
@given(st.integers(7, 60), st.floats(-0.2, 0.2), st.floats(-0.2, 0.2), st.floats(1, 500))
def test_the_plane_ignores_two_wrong_times(count, east, north, error):
    places = offsets(simulation.rings(count, 20, 50, 10))
    arrivals = T + places @ [east, north]
    arrivals[-2:] += error
    plane = planewave.fit(places, arrivals, 1)
    assert plane.vector == pytest.approx([east, north], abs=1e-4)
    assert plane.agreeing.tolist() == [True] * (count - 2) + [False] * 2


@pytest.mark.parametrize("count", [5, 6])
def test_two_wrong_clocks_among_few_never_put_the_blame_on_a_third(count):
    random = np.random.default_rng(count)
    for _ in range(200):
        places = random.uniform(-10, 10, (count, 2))
        arrivals = places @ [0.05, -0.04] + random.normal(0, 0.02, count)
        arrivals[:2] += random.choice([1, -1, 2], 2)
        with suppress(planewave.NoPlane):
            plane = planewave.fit(places, arrivals, 1)
            assert (plane.agreeing | plane.disputed)[2:].all()


def test_five_elements_name_a_wrong_clock_only_if_no_possible_wave_would_clear_it():
    elements = array(5)
    outcome = channel_checks.check([spoil(elements[0], 1, 1), *elements[1:]], T)
    assert not any(reading.faults for reading in outcome.readings)
    assert "too few elements to tell whose" in outcome.notes[0]
    assert unusual([spoil(elements[0], 1, 30), *elements[1:]])["S00"] == {"timing": False}


def test_a_line_gives_timing_but_no_direction_and_cannot_judge_a_lone_element_beside_it():
    line = np.array([[km, 0.0] for km in range(7)])
    plane = planewave.fit(line, 0.1 * line[:, 0] + [0, 0, 0, 0, 0, 0, 1], 1)
    assert plane.back_azimuth is None
    assert plane.expected[-1] == pytest.approx(0.6)
    places = np.vstack([line, [3, 4]])
    assert np.isnan(planewave.fit(places, 0.1 * places[:, 0], 1).expected[-1])


def test_distant_stations_do_not_loosen_the_limit_of_the_array_itself():
    far = [[300, 0], [-250, 200], [0, -350]]
    places = np.vstack([offsets(simulation.rings(10, 60, 50, 10)), far])
    errors = np.array([0] * 9 + [1, 1.2, -0.8, 1])
    plane = planewave.fit(places, places @ [0.05, 0.02] + errors, 1)
    assert np.flatnonzero(~plane.agreeing).tolist() == [9]


def test_triggers_need_half_the_array():
    loud, quiet = array(margin=200), array(margin=200, signal=0)
    for count, expected in ((0, []), (4, []), (5, [pytest.approx(T, abs=2)])):
        watches = [triggers.find_triggers(element) for element in loud[:count] + quiet[count:]]
        assert [found.time for found in triggers.coincidences(watches, 8)] == expected
