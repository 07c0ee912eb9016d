"""Event checks on stations that stand far apart, simulated and real."""

import json
from dataclasses import replace

import numpy as np
import pytest

from quality.events import sensor_responses, sources
from quality.events.analysis import channel_checks, simulation, traveltimes
from quality.events.analysis.elements import Element, Site, offsets
from quality.events.analysis.layout import Source
from quality.events.analysis.responses import ResponseShape
from quality.events.analysis.simulation import Wave, spoil
from quality.models import ChannelResult, Finding, Quake
from tests.quality.test_event_analysis import T, array, edited, unusual
from tests.quality.test_event_checks import command
from tests.support.records import by, take
from waveforms import spans


def network(count=9, aperture=200, channel="LHZ", **wave):
    return array(count, aperture, 1, channel, 500, **{"period": 16, "back_azimuth": 90} | wave)


def faults(elements, source=None):
    readings = channel_checks.check(elements, T, source).readings
    return {reading.channel[3:]: reading.faults for reading in readings if reading.faults}


def travel_times(elements):
    east = offsets([element.site for element in elements])[:, 0]
    return Source(7000, {e.code: 600 - 0.06 * km for e, km in zip(elements, east, strict=True)})


@pytest.mark.parametrize("located", [True, False])
def test_long_periods_find_a_reversal_and_a_tenfold_gain(located):
    elements = network() + network(channel="LHE", seed=1, scatter=0.5)
    elements[1], elements[13] = spoil(elements[1], -1), spoil(elements[13], -1)
    elements[6], elements[15] = spoil(elements[6], 0.1), spoil(elements[15], 10)
    if not located:
        elements = [replace(element, site=Site()) for element in elements]
    assert faults(elements) == {
        "S01..LHZ": ["polarity"],
        "S04..LHE": ["polarity"],
        "S06..LHZ": ["amplitude"],
        "S06..LHE": ["amplitude"],
    }


@pytest.mark.parametrize("scatter", [0.8, 1.3])
def test_however_unlike_the_stations_no_reversal_passes_and_nobody_is_blamed(scatter):
    elements = network(scatter=scatter, seed=3)
    elements[2], elements[7] = spoil(elements[2], -1), spoil(elements[7], -1)
    for row, reading in enumerate(channel_checks.check(elements, T).readings):
        assert reading.polarity_ok in (None, row not in (2, 7))
        assert set(reading.faults) <= {"polarity"}


def test_a_limit_too_wide_to_mean_anything_is_shown_and_passes_no_clock():
    elements = network(aperture=900)
    elements[3] = spoil(elements[3], 1, 60)
    readings = channel_checks.check(elements, T).readings
    assert [reading.timing_ok for reading in readings] == [None] * 3 + [False] + [None] * 5
    assert all(reading.timing_limit_s > 2 for reading in readings)
    assert "too wide" in readings[0].notes[0]


def test_four_stations_are_timed_by_the_catalogue_alone():
    elements = network(4)
    elements[2] = spoil(elements[2], 1, 5)
    assert faults(elements) == {}
    readings = channel_checks.check(elements, T, travel_times(elements)).readings
    assert [reading.timing_ok for reading in readings] == [True, True, False, True]
    assert readings[2].time_residual_s == pytest.approx(5, abs=1)


def test_the_first_wave_of_a_near_earthquake_gives_no_verdict():
    elements = network()
    elements[1] = spoil(elements[1], -10)
    outcome = channel_checks.check(elements, T, Source(150, {}))
    assert outcome.known == 0
    assert "150 km away" in outcome.notes[0]


def test_surface_waves_that_a_near_source_turns_over_blame_nobody():
    elements = network(6, 400, slowness=0)
    places = offsets([element.site for element in elements]) - [30, -20]
    for row, (east, north) in enumerate(places):
        pattern = np.sign(east * north) * 50 / np.hypot(east, north)
        elements[row] = spoil(elements[row], pattern, np.hypot(east, north) / 3 - 40)
    assert faults(elements) == {}


def test_the_direction_across_the_wave_is_not_judged():
    north = [spoil(element, 0.1) for element in network(channel="LHN", seed=1)]
    north[2] = spoil(north[2], -1)
    outcome = channel_checks.check(network() + network(channel="LHE", seed=2) + north, T)
    assert {r.polarity_ok for r in outcome.readings if r.channel.endswith("N")} == {None}
    assert {r.polarity_ok for r in outcome.readings if r.channel.endswith("E")} == {True}


def seismometer(period):
    pole = 2 * np.pi / period * np.exp(0.75j * np.pi)
    return ResponseShape((0, 0), (pole, pole.conjugate()))


def recorded_by(element, response):
    def filtered(samples):
        shape = response.to_velocity(np.fft.rfftfreq(len(samples)))
        return np.fft.irfft(np.fft.rfft(samples) * shape, len(samples))

    return replace(edited(element, filtered), response=response)


def test_a_sensor_of_another_make_is_sound_once_its_response_is_known():
    corners = [120] * 4 + [5] + [120] * 4
    elements = [recorded_by(e, seismometer(s)) for e, s in zip(network(), corners, strict=True)]
    assert unusual(elements) == {}
    assert "S04" in unusual([replace(element, response=None) for element in elements])


def test_the_source_is_the_largest_earthquake_whose_wave_is_due():
    elements = [Element(f"XX.S{i}..BHZ", s) for i, s in enumerate(simulation.rings(4, 300, 0, 10))]

    def quake(seconds_before, longitude, magnitude):
        time = spans.from_seconds(T - seconds_before)
        return Quake(time=time, latitude=0, longitude=longitude, magnitude=magnitude)

    catalogue = [quake(20, 11, 2), quake(607, 70, 6), quake(300, 70, 8)]
    source = sources.of_arrival(elements, T, catalogue)
    site = elements[3].site
    [exact] = traveltimes.first_arrivals((0, 70), 10, (site.latitude, site.longitude))
    assert source.travel_s["XX.S3..BHZ"] == pytest.approx(exact, abs=0.05)
    assert sources.of_arrival(elements, T, catalogue[:1]).travel_s == {}
    assert sources.of_arrival(elements, T, catalogue[2:]) is None


def test_a_flat_channel_is_a_suspect_even_without_an_arrival():
    elements = simulation.record(["XX.A..BHZ", "XX.A..BH1"], [Site(1, 1)] * 2, Wave(T), 5)
    elements[1] = edited(elements[1], lambda samples: samples * 0 + 17)
    assert faults(elements) == {"A..BH1": ["amplitude"]}


@pytest.mark.field
@pytest.mark.slow
@pytest.mark.parametrize("inventory", [True, False])
def test_a_real_network_blames_the_reversed_channel_and_no_other(db, field, tmp_path, inventory):
    import obspy

    with (field / "regional/izu.mseed").open("rb") as file:
        stream = obspy.read(file, "MSEED")
    stream.select(id="CI.FMP..BHZ")[0].data *= -1
    with (tmp_path / "izu.mseed").open("wb") as file:
        stream.write(file, "MSEED")
    asked = [tmp_path / "izu.mseed", "--time", "2012-01-01T05:39:43", "--format=json"]
    asked += ["--inventory", field / "regional/izu.csv"] * inventory
    channels = by("channel", json.loads(command(*asked))["channels"])
    suspects = {code: row["faults"] for code, row in channels.items() if row["suspect"]}
    assert suspects == {"CI.FMP..BHZ": ["polarity"]}
    assert channels["CI.BFS..BHN"]["polarity"] == "normal"
    assert sum(row["polarity"] == "normal" for row in channels.values()) >= 38


@pytest.mark.field
@pytest.mark.slow
def test_real_earthquakes_within_a_network_pass_gains_and_blame_nobody(db, field):
    take("inventory", field / "regional/rhine-inventory.xml")
    data = field / "regional/rhine-data.mseed"
    later = "2002-07-22T05:45:34", "2003-03-22T13:36:45", "2004-12-05T01:53:06"
    for time in (*later, "2001-06-23T01:40:32", "2003-02-22T20:41:34"):
        command(data, "--time", time, "--store")
    assert {result.state for result in ChannelResult.objects.all()} <= {"unknown", "in part"}
    assert ChannelResult.objects.filter(amplitude_verdict="passed").count() >= 62
    assert not Finding.objects.exists()
    catalogue = field / "regional/rhine-events.xml"
    answer = json.loads(command(data, "--time", time, "--events", catalogue, "--format=json"))
    assert "too near" in answer["notes"][0]
    [shape] = sensor_responses.stored(["GR.BUG..HHE"], 1e9, []).values()
    assert 2 * np.pi / abs(shape.poles[0]) == pytest.approx(121, abs=1)
