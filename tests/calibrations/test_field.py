"""The calibrations of the STS-1 at IU.MAJO, against answers that were computed separately."""

import numpy as np
import pytest

from arraycenter import times
from calibrations.analysis import nominal, pipeline, recordings
from calibrations.analysis.recordings import Recording

pytestmark = pytest.mark.field


def moment(clock):
    return times.parse_time(f"2017-08-01T{clock}").timestamp()


@pytest.fixture(scope="module", params=["blockette", "drive signal"])
def majo(field, request):
    drives, sensors = (
        recordings.read([(p.name, p.read_bytes()) for p in field.glob(f"calibration/{name}.*")], [])
        for name in ("BC0", "00_BHZ")
    )
    if request.param != "blockette":
        sensors = [Recording(sensor.code, sensor.segments) for sensor in sensors]

    def measure(method, *window):
        outcomes = pipeline.measure(
            pipeline.MeasurementTask(method, *map(moment, window)), drives, sensors
        )
        assert {(outcome.found_by, outcome.reason) for outcome in outcomes} == {(request.param, "")}
        return outcomes

    return measure


def test_the_four_sines(majo):
    assert [[o.values[k] for k in ("period_s", "gain", "phase_deg")] for o in majo("sine")] == [
        [
            pytest.approx(period, rel=1e-4),
            pytest.approx(gain, rel=0.005),
            pytest.approx(phase, abs=0.5),
        ]
        for period, gain, phase in [
            (250, 35.79, -29.1),
            (50, 7.901, -78.9),
            (10, 1.594, -87.9),
            (1, 0.1606, -93.8),
        ]
    ]


@pytest.mark.parametrize("window", [(), ("22:53", "23:08")])
def test_the_step_and_not_the_relays_around_it(majo, window):
    [outcome] = majo("step", *window)
    assert outcome.start == pytest.approx(moment("22:53"), abs=1)
    assert outcome.values["corner_period_s"] == pytest.approx(368.4, rel=0.01)
    assert outcome.values["damping"] == pytest.approx(0.714, abs=0.01)


@pytest.mark.slow
def test_the_random_run_across_midnight(majo):
    outcome = majo("prbs")[1]
    assert outcome.start == pytest.approx(moment("23:36"), abs=30)
    assert outcome.end > moment("23:36") + 14_000
    assert outcome.values["corner_period_s"] == pytest.approx(368, rel=0.01)
    assert outcome.values["damping"] == pytest.approx(0.71, abs=0.02)
    frequency, gain = np.log([(r["frequency_hz"], r["gain"]) for r in outcome.response]).T
    at_sines = np.exp(np.interp(-np.log([250, 50, 10, 1]), frequency, gain))
    assert at_sines == pytest.approx([35.79, 7.901, 1.594, 0.1606], rel=0.01)


def test_the_resp_file_lacks_a_zero_and_still_gives_a_useful_departure(field):
    [path] = field.glob("calibration/RESP*")
    [found] = nominal.read(path.name, path.read_bytes())
    assert (found.sensitivity, len(found.poles), found.order) == (3690986200, 6, 1)
    drives, sensors = (
        recordings.read([(name, (field / "calibration" / name).read_bytes())], [])
        for name in ("BC0.213.seed", "00_BHZ.213.seed")
    )
    task = pipeline.MeasurementTask("prbs", moment("23:36"), nominal=lambda code, time: found)
    [outcome] = pipeline.measure(task, drives, sensors)
    middle = [row for row in outcome.response if 0.03 < row["frequency_hz"] < 1]
    assert max(abs(row["departure_pct"]) for row in middle) < 3
    assert max(abs(row["departure_deg"]) for row in middle) < 5
    assert outcome.values["departure_at_hz"] > 8
    assert "lacks a zero at the origin" in outcome.notes[0]


@pytest.mark.parametrize("announced", [True, False])
def test_a_step_a_hundredth_of_the_sines_beside_it_at_ccm(field, announced):
    drives, sensors = (
        recordings.read([(name, (field / "calibration" / name).read_bytes())], [])
        for name in ("CCM_BC0.seed", "CCM_00_BHZ.seed")
    )
    if not announced:
        sensors = [Recording(sensor.code, sensor.segments) for sensor in sensors]
    [step] = pipeline.measure(pipeline.MeasurementTask("step"), drives, sensors)
    assert step.start == pytest.approx(times.parse_time("2011-05-25T20:51").timestamp(), abs=1)
    assert step.values["corner_period_s"] == pytest.approx(366.5, rel=0.005)
    assert step.values["damping"] == pytest.approx(0.720, abs=0.005)
