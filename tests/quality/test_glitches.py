import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quality.noise import glitches
from waveforms.miniseed.decoding import Trace


def microseism(seed, size=3000, count=36_000):
    chance = np.random.default_rng(seed)
    swell = np.convolve(chance.normal(size=count), np.hanning(40), "same")
    return size * swell / swell.std() + chance.normal(0, 1 + size / 1000, count)


def counts(samples):
    return samples.round().astype(np.int32)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([1, 10, 3000, 1e6]), st.integers(-(10**6), 10**6))
def test_ground_noise_of_any_size_has_no_glitch(seed, size, offset):
    found = glitches.find([Trace(0, 10, counts(microseism(seed, size) + offset))])
    assert (found.flat_s, found.spikes, found.clipped_hours) == (0, 0, set())


@settings(max_examples=25)
@given(st.sets(st.integers(1, 350), max_size=30), st.integers(1, 3), st.sampled_from([-1e6, 4000]))
def test_each_spike_counts_once_and_is_not_clipping(places, width, size):
    samples = microseism(1)
    for place in places:
        samples[100 * place : 100 * place + width] += size
    assert glitches.count_spikes(counts(samples)) == len(places)
    assert size < 0 or not glitches.is_clipped(counts(samples))


def test_the_switching_of_a_random_calibration_makes_no_spikes():
    drive = np.repeat(np.random.default_rng(0).choice([-2000, 2000], 360), 100)
    assert glitches.count_spikes(counts(microseism(1) + np.cumsum(drive))) == 0


@pytest.mark.field
def test_eight_hours_of_real_calibration_make_no_spiky_day(field):
    stream = obspy.read(field / "calibration/00_BHZ.214.seed")
    found = glitches.find(Trace(t.stats.starttime.ns // 1000, 20, t.data) for t in stream)
    assert (len(found.hours), len(found.spiky_hours) < 3) == (24, True)


def test_a_sharp_local_earthquake_and_a_sine_are_no_glitches():
    samples = microseism(2, 30)
    for number, trace in enumerate(obspy.read()):
        samples[5000 * (number + 1) :][:3000] += 100 * trace.data * np.hanning(3000) ** 0.2
    sine = 1e6 * np.sin(np.arange(36_000) / 7.3)
    for signal in (counts(samples), counts(sine)):
        assert (glitches.count_spikes(signal), glitches.is_clipped(signal)) == (0, False)


@pytest.mark.parametrize(
    "limited",
    [
        lambda x: counts(x.clip(-5000, 5000)),
        lambda x: counts(x.clip(None, 1000)),
        lambda x: counts(x.clip(-5000, 5000) + np.random.default_rng(0).normal(0, 8, len(x))),
        lambda x: (x.clip(-5000, 5000) * 1e-9).astype(np.float32),
    ],
    ids=["hard", "one side", "noisy limit", "floats"],
)
def test_clipping_is_found_without_knowing_the_full_scale(limited):
    assert glitches.is_clipped(limited(microseism(3)))


def test_a_flat_line_is_timed_and_is_nothing_else():
    samples = counts(microseism(4) + 50_000)
    samples[1000:7000], samples[9000:9500] = 0, samples[9000]
    found = glitches.find([Trace(0, 10, samples)])
    assert (found.flat_s, found.clipped_hours) == (600, set())


@pytest.mark.parametrize(("size", "found"), [(300, (0, 30)), (9000, (30, 0))])
def test_a_jump_smaller_than_the_signal_is_only_a_tick(size, found):
    samples = microseism(1, size=1000) + 1e5 * np.linspace(0, 1, 36_000)
    samples[1000:31_000:1000] += size
    assert glitches.count_spikes_and_ticks(counts(samples)) == found


@pytest.mark.field
def test_the_ticks_of_anmo_make_no_spiky_day(field):
    stream = obspy.read(field / "orientation/IU.ANMO.00.BHZ.D.2025.125")
    found = glitches.find(Trace(t.stats.starttime.ns // 1000, 40, t.data) for t in stream)
    assert (found.ticks > 30, len(found.spiky_hours) < 3) == (True, True)
