"""Gains from the coda of an earthquake among the stations."""

from dataclasses import replace

import numpy as np
import pytest

from calibrations.analysis.recordings import SampleSegment
from quality.events import detections
from quality.events.analysis import channel_checks, simulation
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Source
from quality.events.analysis.simulation import spoil
from quality.models import ChannelResult, Detection
from tests.quality.test_event_analysis import T

NEAR = Source(50, {})
SECONDS = np.arange(-40, 200, 0.1)


def near_earthquake(gains=(), time=T, aftershock_at=None, size=3000):
    """Five stations with unlike direct waves and one coda. `gains` are by parts of codes."""
    random = np.random.default_rng(0)
    elements = []
    for number, site in enumerate(simulation.rings(5, 200, 50, 8)):
        s_wave = 10 + 10 * number
        envelope = (s_wave / 2 < SECONDS) * np.exp(-SECONDS / 60)
        envelope += 30 / (1 + number) ** 2 * np.exp(-(((SECONDS - s_wave) / 4) ** 2))
        if number == aftershock_at:
            envelope += (SECONDS > 165) * 1.5 * np.exp(-(SECONDS - 165) / 60)
        for letter in "ZNE":
            code = f"XX.S{number}..BH{letter}"
            counts = (size * envelope + 10) * random.normal(size=len(SECONDS))
            segments = [SampleSegment(time + SECONDS[0], 10, counts)]
            element = Element(code, replace(site, scale=1e9, unit="m/s"), segments)
            gain = np.prod([factor for part, factor in dict(gains).items() if part in code])
            elements.append(spoil(element, gain))
    return elements


def not_passed(elements, source=NEAR):
    readings = channel_checks.check(elements, T, source).readings
    assert {(r.polarity_ok, r.timing_ok) for r in readings} == {(None, None)}
    return {r.channel[3:]: r.amplitude_ok for r in readings if not r.amplitude_ok}


@pytest.mark.parametrize("code", ["S1..BHZ", "S3..BHE"])
@pytest.mark.parametrize("gain", [10, 0.1])
def test_a_tenfold_gain_fails_its_channel_alone(code, gain):
    assert not_passed(near_earthquake({code: gain})) == {code: False}


def test_a_whole_station_fails_only_where_its_sensitivity_is_stated():
    elements = near_earthquake({"S2": 10})
    assert not_passed(elements) == {f"S2..BH{letter}": False for letter in "ZNE"}
    bare = [replace(element, site=replace(element.site, scale=None)) for element in elements]
    assert not_passed(bare) == {f"S2..BH{letter}": None for letter in "ZNE"}


def test_soft_ground_is_not_blamed_and_hides_no_weak_horizontal():
    basin = {"S2": 2, "S2..BHN": 5, "S2..BHE": 5}
    assert not_passed(near_earthquake(basin)) == {"S2..BHN": None, "S2..BHE": None}
    assert "S2..BHE" in not_passed(near_earthquake(basin | {"S2..BHE": 0.5}))


def test_an_aftershock_under_one_station_is_not_its_gain():
    assert False not in not_passed(near_earthquake(aftershock_at=0)).values()


@pytest.mark.parametrize(("size", "source"), [(0, NEAR), (3000, Source(5000, {}))])
def test_noise_and_distant_earthquakes_have_no_coda_to_judge(size, source):
    assert list(not_passed(near_earthquake({"S1": 10}, size=size), source).values()) == [None] * 15


def test_earlier_codas_show_a_smaller_change_and_a_miss_erases_nothing(db):
    def store(day, **changes):
        time = T + day * 86400
        outcome = channel_checks.check(near_earthquake(time=time, **changes), time, NEAR)
        detections.store(outcome, Detection.FoundBy.TIME)

    for day in range(3):
        store(day)
    store(3, gains={"S1..BHN": 2.6, "S3": 0.65})
    store(3, size=0)
    assert [r.channel for r in ChannelResult.objects.all() if r.faults] == ["XX.S1..BHN"]
