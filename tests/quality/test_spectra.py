import io

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.signal import PPSD
from obspy.signal.spectral_estimation import get_nhnm, get_nlnm

from quality.models import NoiseDay
from quality.noise import daily_checks, measurement, peterson, response_curves, spectra
from quality.noise.selection import Selection
from tests.support.records import take
from tests.waveforms import making
from waveforms.miniseed.decoding import Trace


def test_with_a_whole_response_and_a_gap_each_hour_is_as_in_ppsd():
    inventory = obspy.read_inventory().select(station="FUR", channel="BHZ")
    inventory.write(content := io.BytesIO(), "STATIONXML")
    [curve] = response_curves.read("fur.xml", content.getvalue())
    chance, start = np.random.default_rng(1), obspy.UTCDateTime(2012, 1, 1)
    stream = obspy.Stream()
    for offset in (0, 5500):
        samples = (np.cumsum(chance.normal(0, 50, 5400 * 20)) + 4e6).astype(np.int32)
        stream += obspy.Trace(samples, {"starttime": start + offset, "sampling_rate": 20})
        stream[-1].id = curve.code
    theirs = PPSD(stream[0].stats, inventory, skip_on_gaps=True)
    theirs.add(stream.copy())
    method = spectra.method(20.0)
    hours = [h for t in stream for _, h in method.hours(Trace(0, 20.0, t.data))]
    ours = hours - method.smooth(
        response_curves.gains_at(curve.gains, curve.rate, method.frequencies)
    )
    assert method.periods == pytest.approx(theirs.period_bin_centers)
    assert ours.shape == np.shape(theirs.psd_values) == (4, len(method.periods))
    assert np.abs(ours - theirs.psd_values).max() < 0.2


@pytest.mark.slow
@pytest.mark.field
def test_the_kapi_days_agree_with_ppsd_and_pass(db, field):
    take("inventory", field / "inventory/II.KAPI_station.xml")
    making.scan(field / "waveforms")
    daily_checks.check(Selection.parse({"station": "KAPI"}))
    # The file has only a sensitivity, which PPSD takes as a response without poles.
    inventory = obspy.read_inventory(field / "inventory/II.KAPI_station.xml")
    response = inventory.get_response("II.KAPI.00.BHZ", obspy.UTCDateTime(2013, 1, 6))
    flat = {"poles": [], "zeros": [], "gain": 1}
    flat["sensitivity"] = response.instrument_sensitivity.value
    days = list(NoiseDay.objects.order_by("date"))
    for day, path in zip(days, sorted(field.glob("waveforms/II.KAPI*")), strict=True):
        stream = obspy.read(path)
        theirs = PPSD(stream[0].stats, flat)
        theirs.add(stream)
        expected = np.percentile(theirs.psd_values, measurement.PERCENTILES, axis=0)
        assert np.abs(measurement.unpack(day)[1] - expected).max() < 1
    assert [day.state for day in days] == ["unknown", "passed", "passed"]


@settings(max_examples=12)
@given(st.sampled_from([0.1, 1.0, 5.0, 6.25]), st.floats(1, 1e5), st.floats(-1e7, 1e7))
def test_white_noise_has_its_density_whatever_the_offset_and_drift(rate, deviation, offset):
    count = int(3600 * rate)
    samples = np.random.default_rng(2).normal(offset, deviation, count)
    samples += np.linspace(0, 100 * deviation, count)
    method = spectra.method(rate)
    [(_, decibels)] = method.hours(Trace(0, rate, samples))
    level = spectra.mean_between(method.periods, decibels, 2 / rate, 8 / rate)
    assert level == pytest.approx(10 * np.log10(2 * deviation**2 / rate), abs=1.5)


def test_the_noise_models_are_obspys():
    for ours, (periods, levels) in ((peterson.low, get_nlnm()), (peterson.high, get_nhnm())):
        assert ours(periods) == pytest.approx(levels)
