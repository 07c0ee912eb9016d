from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from calibrations.analysis import nominal, recordings
from calibrations.analysis.nominal import NominalResponse
from quality.colocated.analysis import blame, comparison
from quality.colocated.analysis.comparison import ANGLE, COHERENCE, GAIN, POLARITY
from quality.events import sites
from quality.events.analysis.elements import Element
from quality.events.analysis.simulation import spoil
from quality.orientation.analysis import sensors, simulation
from waveforms import spans

SPAN = 0, 3000
FIRST = date(2025, 3, 1)
GROUND = simulation.ground((46, -107), SPAN)


def instrument(location, turn=0, gains=(1, 1, 1)):
    return [
        GROUND.record(f"XX.A.{location}.LH{letter}", azimuth, gain)
        for letter, azimuth, gain in zip("ZNE", (None, turn, turn + 90), gains, strict=True)
    ]


def compare(elements, responses=(), span=SPAN, depths=None):
    by_code = {response.code: response for response in responses}
    return comparison.compare_all(
        [
            comparison.record(sensor, by_code.get, span, (depths or {}).get(sensor.code, 0))
            for sensor in sensors.assemble(elements)
        ]
    )


def failures(*days, opinions=None):
    """The last day's failures, as the channel's ending, the quantity and whether it is sure."""
    dated = [(FIRST + timedelta(days=number), day) for number, day in enumerate(days)]
    rulings = blame.rule(dated[::-1], lambda code, *_: (opinions or {}).get(code[5:], "unknown"))
    return {
        (ruling.comparison.channel[5:], ruling.quantity, ruling.conclusive)
        for ruling in rulings
        if ruling.verdict == "failed" and ruling.day == dated[-1][0]
    }


FAULTS = [
    ({"gains": (2, 1, 1)}, ["LHZ"], GAIN),
    ({"gains": (-1, 1, 1)}, ["LHZ"], POLARITY),
    ({"gains": (1, 1, -1)}, ["LHE"], POLARITY),
    ({"gains": (1, 0, 1)}, ["LHN"], COHERENCE),
    ({"turn": 20}, ["LHN", "LHE"], ANGLE),
]


@pytest.mark.parametrize(("fault", "channels", "quantity"), FAULTS)
def test_two_sensors_leave_it_open_and_a_third_decides(fault, channels, quantity):
    pair = instrument("00") + instrument("10", **fault)
    both = {(f"{place}.{name}", quantity, False) for place in ("00", "10") for name in channels}
    assert failures(compare(pair)) == both
    assert failures(compare(pair + instrument("20"))) == {
        (f"10.{name}", quantity, True) for name in channels
    }


def test_other_checks_decide_only_what_they_could_see():
    reversed_vertical = compare(instrument("00") + instrument("10", gains=(-1, 1, 1)))
    for opinions in ({"10.LHZ": "failed"}, {"00.LHZ": "passed"}):
        assert failures(reversed_vertical, opinions=opinions) == {("10.LHZ", POLARITY, True)}
    a_little_loud = compare(instrument("00") + instrument("10", gains=(1.5, 1, 1)))
    assert not any(sure for *_, sure in failures(a_little_loud, opinions={"00.LHZ": "passed"}))


def test_a_wrong_gain_is_not_taken_for_a_turn_of_the_other_sensor():
    askew = [
        replace(element, site=replace(element.site, azimuth=azimuth))
        for element, azimuth in zip(instrument("10", turn=45), (0, 45, 135), strict=True)
    ]
    found = compare(instrument("00", gains=(1, 10, 1)) + askew)
    assert {quantity for _, quantity, _ in failures(found)} == {GAIN}


def test_the_channel_whose_own_level_jumped_is_blamed_even_in_a_storm():
    usual = compare(instrument("00") + instrument("10"))
    storm = compare(instrument("00", gains=(1.5, 3, 3)) + instrument("10", gains=(3, 3, 3)))
    assert failures(usual) == set()
    assert failures(*[usual] * 3, *[storm] * 6) == {("00.LHZ", GAIN, True)}
    all_three = compare(instrument("00", gains=(1, 1, 1)) + instrument("10", gains=(2, 2, 2)))
    assert not any(sure for *_, sure in failures(*[usual] * 3, all_three))


def test_a_clock_half_a_period_out_is_no_reversal():
    late = [spoil(element, late_s=2.5) for element in instrument("10")]
    assert {found.verdicts[POLARITY] for found in compare(instrument("00") + late)} == {"unknown"}


def test_a_short_period_sensor_is_compared_through_its_response():
    poles = [-4.44 + 4.44j, -4.44 - 4.44j]
    response = NominalResponse("XX.A.10.SHZ", 0, 1e9, [0j, 0j], poles, 1, 1e9, 5, 1)
    frequencies = np.fft.rfftfreq(SPAN[1])[1:]
    shape = response.to_acceleration(frequencies) * 2j * np.pi * frequencies / 1e9
    filtered = np.fft.irfft(np.fft.rfft(GROUND.rows) * np.append(0, shape)) * 100
    geophone = replace(GROUND, rows=filtered).record(response.code, None)
    elements = [instrument("00")[0], replace(geophone, site=replace(geophone.site, scale=1e11))]
    assert compare(elements) == []
    for found in compare(elements, [response]):
        assert (found.gain, found.angle) == (pytest.approx(1, abs=0.02), 0)


def real(folder, pattern, inventory=()):
    files = [(path.name, path.read_bytes()) for path in folder.glob(pattern)]
    found = recordings.read(files, [])
    start = found[0].segments[0].start
    known = sites.from_files(inventory, [each.code for each in found], spans.from_seconds(start))
    return [Element(each.code, known[each.code], each.segments) for each in found], start


@pytest.mark.field
def test_an_accelerometer_in_a_borehole_agrees_with_the_broadband_above(field):
    inventory = "CI.GR2.xml", (field / "co-located/CI.GR2.xml").read_bytes()
    elements, start = real(field / "co-located", "CI.GR2*.mseed", [inventory])
    depths = {"CI.GR2.01.HNN": 100}
    found = compare(elements, nominal.read(*inventory), (start, start + 210), depths)
    assert (found[-1].channel, found[-1].gain) == ("CI.GR2.01.HNZ", pytest.approx(0.93, abs=0.02))
    assert [each.verdicts[GAIN] for each in found[3:]] == ["unknown", "unknown", "passed"]
    assert failures(found) == set()


@pytest.mark.field
def test_the_angles_between_the_sensors_at_anmo(field):
    elements, start = real(field / "co-located", "?0_LH*")
    angles = [found.bearing for found in compare(elements, span=(start, start + 86400))]
    assert angles[2:] == pytest.approx([-38.5, 56.3], abs=0.5)
