"""The arithmetic of the clock checks, on simulated noise."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, signal

from arraycenter import times
from dashboard.demo import ground_noise
from dashboard.demo.ground_noise import DRIFTING, TRAVEL_S
from quality.clocks.analysis import channels, correlation, delays, preparation, simulation, storms
from quality.clocks.analysis.delays import Delay
from quality.clocks.analysis.network import Network
from quality.clocks.analysis.peaks import Peak
from quality.clocks.analysis.results import Estimate, summarise
from quality.clocks.analysis.survey import Survey
from tests.quality.clock_network import POSITIONS, SECONDS, A, B, day
from tests.quality.storm_noise import storm_noise
from waveforms.miniseed.decoding import Trace

DAYS = 12


def prepared(counts, start_s=0.0, rate=1.0):
    return preparation.prepare([Trace(round(start_s * 1e6), rate, counts)], 0)


def correlated(first, second):
    [(_, lags)] = correlation.correlate([(A, B)], {A: first, B: second}.get)
    return lags


@cache
def counts(number):
    return simulation.record(POSITIONS, {}, number, SECONDS)


@cache
def sound_day(number):
    return correlated(prepared(counts(number)[A]), prepared(counts(number)[B]))


def shifted(lags, seconds):
    turn = np.exp(-2j * np.pi * fft.rfftfreq(len(lags)) * seconds)
    return fft.irfft(fft.rfft(lags) * turn)


def measured(days):
    found = delays.follow({day(number): lags for number, lags in days.items()}, 50).delays
    return {number: found[day(number)].seconds for number in days if day(number) in found}


def lag_of(first, second):
    """The lag in seconds between two preparations of the same counts."""
    match = fft.irfft(fft.rfft(correlated(first, second)), 100 * correlation.LAGS)
    return match.argmax() / 100 - correlation.LAGS / 2


@pytest.mark.parametrize(("rate", "start_s"), [(1, 0.43), (2.5, 7.3), (20, 0.025), (62.5, 100.01)])
def test_neither_the_rate_nor_a_start_off_the_second_moves_the_noise(rate, start_s):
    slow = counts(0)[A]
    fast = 7 * signal.resample(slow, int(len(slow) * rate)) + 1e6
    assert lag_of(prepared(slow), prepared(fast, start_s, rate)) == pytest.approx(start_s, abs=0.02)


def test_a_scrap_from_the_day_before_does_not_lend_the_day_its_timing():
    slow = counts(0)[A]
    pieces = [Trace(0, 1.0, slow[:100]), Trace(100_400_000, 1.0, slow[100:])]
    assert lag_of(prepared(slow), preparation.prepare(pieces, 0)) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("samples", [np.full(SECONDS, 5), np.full(SECONDS, np.nan), np.arange(99)])
def test_flat_or_short_data_gives_no_noise(samples):
    assert prepared(samples) is None


def test_a_glitch_and_an_earthquake_leave_the_delay_as_it_is():
    spoilt = {station: counts(6)[station].copy() for station in (A, B)}
    quake = 1e6 * np.random.default_rng(0).normal(size=900)
    spoilt[A][5000:5900] += quake
    spoilt[B][5009:5909] += quake
    spoilt[B][9000] = 1e30
    days = {number: sound_day(number) for number in range(DAYS)}
    days[6] = correlated(prepared(spoilt[A]), prepared(spoilt[B]))
    assert measured(days)[6] == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    "error",
    [
        lambda n: 1.0 * (n >= 6),
        lambda n: -600.3 * (n >= 2),
        lambda n: 2.5 * (4 <= n < 8),
        lambda n: -0.6 * n,
    ],
    ids=["small jump", "minutes from the third day", "jump that returns", "fast drift"],
)
def test_a_fault_among_the_first_days_does_not_spoil_the_reference(error):
    found = measured({n: shifted(sound_day(n), error(n)) for n in range(DAYS)})
    assert found == pytest.approx({n: error(n) for n in range(DAYS)}, abs=0.25)


def test_a_reversed_sensor_is_no_clock_error():
    found = measured({n: sound_day(n) * (-1 if n >= 5 else 1) for n in range(DAYS)})
    assert found == pytest.approx(dict.fromkeys(range(DAYS), 0), abs=0.2)


def test_a_higher_wrong_peak_on_one_day_is_not_taken():
    days = {number: sound_day(number) for number in range(DAYS)}
    days[6] = days[6] + 1.08 * shifted(days[6], 31)
    assert measured(days)[6] == pytest.approx(0, abs=0.3)


def test_close_stations_that_follow_the_storms_own_to_a_wide_uncertainty():
    # Waves cross 6 km in 2 s. Their direction wanders, and then comes round.
    shifts = [0.0, 0.2, -0.1, 0.3, 0.1, -0.2, 0.2, 0.4, 0.0, 0.3, 3.6, 3.8]
    days = {day(n): shifted(sound_day(n), shift) for n, shift in enumerate(shifts)}
    last = delays.follow(days, distance_km=6).delays[day(11)]
    assert Estimate(last.seconds, last.uncertainty_s).verdict == "unknown"
    assert delays.follow(days, distance_km=100).delays[day(11)].uncertainty_s < 0.4


def test_in_a_narrow_band_half_a_cycle_is_not_taken_for_a_clock_error():
    frequencies = fft.rfftfreq(correlation.LAGS)
    band = np.exp(-(((frequencies - 0.2) / 0.08) ** 2))
    days = {n: fft.irfft(fft.rfft(sound_day(n)) * band) for n in range(DAYS)}
    days |= {n: -shifted(days[n], 2.5) for n in range(8, DAYS)}
    found = measured(days)
    assert len(found) > 5
    assert all(abs(seconds) < 0.5 for seconds in found.values())


def test_a_peak_that_chance_could_give_fails_no_clock():
    reference = delays.Reference(sound_day(0), 0, scatter_s=0.08, usual_height=9)
    verdicts = [Estimate(*reference.delay(Peak(-1.4, 1, height))).verdict for height in (3.8, 7)]
    assert verdicts == ["unknown", "failed"]


def test_a_shared_hum_puts_no_arrival_at_the_ends_of_the_correlation():
    hum = 40 * np.cos(0.7 * np.arange(preparation.DAY_S))
    first, second = hum + np.random.default_rng(0).normal(0, 20, (2, len(hum)))
    lags = np.abs(correlated(first, np.roll(second, 2)).astype(float))
    assert max(lags[:10].max(), lags[-10:].max()) < 3 * lags.mean()


def test_stations_that_share_no_noise_have_no_delays():
    chance = np.random.default_rng(3)
    weights = preparation.band_weights(fft.rfftfreq(correlation.LAGS))
    for count in (3, 4, 10, 30):
        noise = fft.irfft(fft.rfft(chance.normal(size=(count, correlation.LAGS))) * weights)
        assert measured(dict(enumerate(noise))) == {}


def test_the_pairs_grow_in_step_with_the_stations_and_leave_out_the_far():
    grid = {f"XX.{n}": (n // 20 / 4, n % 20 / 4) for n in range(400)} | {"XX.FAR": (60, 60)}
    pairs = correlation.neighbours(grid)
    assert len(pairs) <= 5 * 400
    assert {station for pair in pairs for station in pair} == grid.keys() - {"XX.FAR"}


def test_a_seismometers_slowest_vertical_is_tried_first():
    rates = {"HHZ": 100, "HNZ": 100, "LHZ": 1, "LHN": 1, "VHZ": 0.1, "BDH": 50, "LKZ": 1}
    found = channels.best_first({f"XX.A..{letters}": rate for letters, rate in rates.items()})
    assert [code[-3:] for code in found] == ["LHZ", "HHZ", "BDH", "HNZ"]


def delays_of(errors):
    return {(a, b): Delay(errors[b] - errors[a], 0.08) for a, b in combinations(sorted(errors), 2)}


def last_of(*days):
    network = Network()
    return [network.solve(delays_of(errors)) for errors in days][-1]


def errors_of(estimates):
    return {station: estimate.error_s for station, estimate in estimates.items()}


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(-600, 600), min_size=1, max_size=3), st.permutations("ABCDEFG"))
def test_a_minority_of_wrong_clocks_is_told_from_the_rest(jumps, names):
    right = dict.fromkeys(names, 0.0)
    wrong = right | dict(zip(names, jumps, strict=False))
    assert errors_of(last_of(right, wrong)) == pytest.approx(wrong, abs=0.01)


def exposed(errors):
    """The estimates from pairs that a storm can move by 10 s."""
    found = {pair: delay._replace(storm_reach_s=10) for pair, delay in delays_of(errors).items()}
    return Network().solve(found)


@pytest.mark.parametrize(
    ("moves", "blamed"),
    [
        ([-4.2, 0.3, -0.2, 0, 0.1], ""),
        ([3, 0, 0], ""),
        ([3, 0], ""),
        ([3, 0.03, 0, -0.05], "A"),
        ([30, 0.2, 0], "A"),
    ],
    ids=["unequal", "two neighbours", "one neighbour", "equal against three", "beyond any storm"],
)
def test_a_move_that_a_turning_storm_may_explain_blames_no_clock(moves, blamed):
    estimates = exposed(dict(zip("ABCDE", moves, strict=False)))
    assert [x for x, e in estimates.items() if e.verdict == "failed" or e.disputes] == list(blamed)
    assert estimates["A"].verdict != "passed"


def test_a_neighbours_large_jump_is_no_evidence_against_a_station_that_a_storm_moved():
    estimates = exposed({"A": 60, "B": 2, "C": 0.2, "D": 0, "E": -0.2})
    assert [code for code, found in estimates.items() if found.verdict == "failed"] == ["A"]


def test_a_storm_can_move_close_pairs_and_those_that_share_one_arrival():
    one = np.sinc(0.8 * (np.arange(correlation.LAGS) - 1000))
    two = one + 0.6 * np.roll(one, 33)
    assert [storms.reach_s(*case) for case in ((one, 50), (two, 50), (two, 8))] == [50, 0, 8]


def test_an_array_under_a_steadily_turning_storm_has_no_wrong_clock():
    places_km = {"A": (0, 0), "B": (5, 1), "C": (2, 7), "D": (6, 5)}
    positions = {code: (north / 111.2, east / 111.2) for code, (north, east) in places_km.items()}
    chance, survey = np.random.default_rng(0), Survey()
    for number in range(10):
        noise = storm_noise(chance, places_km, 0.15 * number, {})
        survey.add_day(day(number), noise, positions)
    estimates = [estimate for days in survey.solve().values() for estimate in days.values()]
    assert max(abs(estimate.error_s or 0) for estimate in estimates) > 1
    assert not any(estimate.verdict == "failed" or estimate.disputes for estimate in estimates)


def test_two_stations_alone_blame_neither_and_pass_neither():
    estimates = last_of({"A": 0, "B": 0}, {"A": 0, "B": 4})
    assert estimates["A"] == Estimate(neighbours=1, disputes={"B": 4})
    assert estimates["B"].verdict == "unknown"


def test_two_against_two_is_undecided_unless_one_moved_earlier():
    right = dict.fromkeys("ABCD", 0)
    both = right | {"A": 9, "B": 9}
    assert set(errors_of(last_of(right, both)).values()) == {None}
    assert errors_of(last_of(right, right | {"A": 9}, both)) == both


def test_a_clock_known_to_be_wrong_stays_the_culprit_when_only_two_are_left():
    days = [dict.fromkeys("ABC", 0), {"A": 0, "B": 30, "C": 0}, {"A": 0, "B": 30.1}]
    assert errors_of(last_of(*days)) == {"A": 0, "B": 30.1}


def test_a_station_that_joins_while_its_neighbour_is_wrong_is_not_blamed_at_the_repair():
    network, right = Network(), dict.fromkeys("ABC", 0)
    network.solve(delays_of(right))
    network.solve(delays_of(right | {"B": 30}))
    joined = {(station, "D"): Delay(0, 0.08) for station in "ABC"}
    network.solve(delays_of(right | {"B": 30}) | joined)
    repaired = network.solve(delays_of(right) | joined | {("B", "D"): Delay(30, 0.08)})
    assert errors_of(repaired) == dict.fromkeys("ABCD", 0)
    assert repaired["D"].neighbours == 3


@pytest.mark.parametrize("names", ["ABC", "ABCD"])
def test_one_pair_on_a_wrong_peak_is_outvoted(names):
    network, right = Network(), dict.fromkeys(names, 0)
    network.solve(delays_of(right))
    estimates = network.solve(delays_of(right) | {("A", "B"): Delay(4.6, 0.08)})
    assert errors_of(estimates) == right


def test_the_summary_dates_the_latest_fault_and_passes_nothing_unseen():
    good, bad, blind = Estimate(0.1, 0.1, 3), Estimate(-2.0, 0.1, 3), Estimate()

    def summary(*estimates):
        return summarise({day(number): estimate for number, estimate in enumerate(estimates)})

    fault = summary(good, bad, good, bad, blind, bad, good)
    assert (fault.suspect, fault.since, fault.until) == (True, day(3), day(5))
    assert summary(good, blind, good).verdict == "passed"
    assert summary(good, blind, blind, blind).verdict == "unknown"
    assert summary(Estimate(0.55, 0.1, 3)).verdict == "unknown"


@pytest.mark.slow
def test_the_demos_drifting_clock_is_found():
    positions = dict(
        zip(TRAVEL_S, [(46.69, -106.22), (46.57, -106.25), (46.84, -105.89)], strict=True)
    )
    survey, today = Survey(), int(times.now().timestamp()) // 86_400
    for number in range(9):
        seconds = (today - 9 + number) * 86_400 + np.arange(SECONDS)
        noise = {code: prepared(ground_noise.counts(code, seconds)) for code in positions}
        survey.add_day(day(number), noise, positions)
    verdicts = {code: summarise(days).verdict for code, days in survey.solve().items()}
    assert verdicts == {x: "failed" if x.startswith(DRIFTING) else "passed" for x in positions}
