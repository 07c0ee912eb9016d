"""Channels against their own usual amplitude and delay, whatever the order of the earthquakes."""

import random

import numpy as np
import pytest

from monitoring.models import Defect
from quality import findings
from quality.events import detections
from quality.events.analysis import simulation, verdicts, wavefront
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Layout
from quality.events.analysis.results import EventResult, Reading
from quality.models import ChannelResult, Detection, Finding
from tests.support.records import TESTER, take

T, DAY = 1.6e9, 86400
SITES = simulation.rings(7, 150, 50, 10)
ELEMENTS = [Element(f"XX.S{number}..BHZ", site) for number, site in enumerate(SITES)]
LAYOUT = Layout.of(ELEMENTS)
# What the ground under each station does to every wave.
GAINS = np.array([1, 0.6, 1, 1.1, 2.2, 0.9, 1.3])
DELAYS = np.array([0, 0.3, -0.4, 0.1, 0.4, -0.3, 0])
SPOILT = "XX.S1..BHZ"


@pytest.fixture(autouse=True)
def inventory(db):
    take("inventory", "network,station,channel\n" + "".join(f"XX,S{n},BHZ\n" for n in range(7)))


def earthquake(day, gain=1, late_s=0, basis="vertical", back_azimuth=90, scatter=0.07):
    """Return the judged measurements of a day's earthquake, on which S1 has the fault."""
    chance, spoilt = np.random.default_rng(day), np.arange(7) == 1
    sizes = (
        10.0 ** (day % 3)
        * GAINS
        * (1 + chance.uniform(-scatter, scatter, 7))
        * np.where(spoilt, gain, 1)
    )
    times = LAYOUT.places @ chance.uniform(-0.05, 0.05, 2) + DELAYS + late_s * spoilt
    readings = [Reading(element.code, polarity_ok=True) for element in ELEMENTS]
    amplitudes = [verdicts.Amplitude(row, size, 0, 0) for row, size in enumerate(sizes)]
    verdicts.judge_amplitudes(ELEMENTS, readings, amplitudes, basis)
    front = wavefront.fit(LAYOUT, times, 4)
    for row, reading in enumerate(readings):
        residual = times[row] - front.expected[row]
        note = verdicts.judge_time(reading, residual, front.limits[row], network=True)
        measurement = verdicts.arrival_measurement(LAYOUT, row, times[row], basis, note)
        reading.measurements["timing"] = measurement
    return EventResult(T + day * DAY, readings, back_azimuth, 0.05, 0.9)


def store(*outcomes):
    return [detections.store(outcome, Detection.FoundBy.TIME) for outcome in outcomes]


def usual_days():
    return [earthquake(day) for day in range(3)]


def open_defects():
    return set(Defect.objects.filter(closed=None).values_list("channel__code", "quantity"))


def everything():
    results = ChannelResult.objects.order_by("detection__time", "channel")
    rows = [row | {"id": 0, "detection_id": 0} for row in results.values()]
    return rows, list(Finding.objects.values_list("channel__code", "state", "first", "ended"))


@pytest.mark.slow
def test_a_lasting_factor_of_two_is_a_defect_in_any_order():
    outcomes = [*usual_days(), *(earthquake(day, gain=2) for day in range(3, 7))]
    store(*outcomes)
    assert open_defects() == {(SPOILT, "amplitude")}
    finding = Finding.objects.get()
    assert (finding.count, finding.first.timestamp()) == (4, T + 3 * DAY)
    assert "times its usual one" in finding.words
    in_order = everything()
    for detection in Detection.objects.all():
        detections.delete(detection, TESTER)
    random.Random(1).shuffle(outcomes)
    store(*outcomes)
    assert everything() == in_order


def test_a_clock_within_the_networks_limit_fails_against_its_usual_delay():
    late = earthquake(3, late_s=-1.2)
    assert not late.readings[1].faults
    store(*usual_days(), late)
    failed = ChannelResult.objects.get(ChannelResult.failing())
    assert (failed.channel, failed.faults) == (SPOILT, ["timing"])
    assert failed.time_residual_s - failed.usual_time_residual_s == pytest.approx(-1.2, abs=0.05)


@pytest.mark.slow
@pytest.mark.one_database
def test_only_a_check_that_could_see_the_change_ends_it():
    store(*usual_days(), earthquake(3, gain=2), earthquake(4, gain=2))
    store(earthquake(5, gain=2, basis="another band"))
    assert open_defects() == {(SPOILT, "amplitude")}
    store(earthquake(6))
    assert open_defects() == set()


@pytest.mark.slow
@pytest.mark.one_database
def test_a_gain_that_was_tenfold_from_the_start_never_becomes_usual():
    store(*(earthquake(day, gain=10) for day in range(4)), earthquake(4))
    finding = Finding.objects.get()
    assert (finding.count, finding.state) == (4, "cleared")


@pytest.mark.slow
@pytest.mark.one_database
def test_a_change_that_an_operator_calls_normal_is_learned():
    store(*usual_days(), earthquake(3, gain=2))
    findings.dismiss(Finding.objects.get(), "a new vault", TESTER, lasting=True)
    store(*(earthquake(day, gain=2) for day in range(4, 8)), earthquake(8))
    assert [finding.state for finding in Finding.objects.all()] == ["suspicion", "dismissed"]


def test_short_waves_from_a_new_direction_are_not_held_to_the_history():
    store(*usual_days(), earthquake(3, gain=2, back_azimuth=270))
    assert not Finding.objects.exists()


@pytest.mark.slow
@pytest.mark.one_database
def test_removing_the_history_withdraws_what_rested_on_it():
    first, *_ = store(*usual_days(), earthquake(3, gain=2))
    assert detections.unsaved(earthquake(4, gain=2), "files")[1][1].faults == ["amplitude"]
    detections.delete(first, TESTER)
    assert not Finding.objects.exists()


def test_a_change_too_small_for_one_earthquake_fails_when_it_lasts():
    gains = {3: 1.36, 4: 1.36, 5: 1.25, 6: 1}
    steady = [earthquake(day, scatter=0) for day in range(3)]
    store(*steady, *(earthquake(day, gains[day], scatter=0) for day in (4, 6, 3, 5)))
    later = ChannelResult.objects.filter(channel=SPOILT).order_by("detection__time")[3:]
    assert [r.amplitude_verdict for r in later] == ["unknown", "failed", "unknown", "passed"]


@pytest.mark.one_database
def test_a_step_on_the_third_earthquake_does_not_widen_its_own_limit():
    store(earthquake(0), earthquake(1), *(earthquake(day, gain=2) for day in range(2, 5)))
    assert open_defects() == {(SPOILT, "amplitude")}
