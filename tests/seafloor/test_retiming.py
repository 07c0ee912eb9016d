import io
import json
from contextlib import suppress
from functools import cache

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.mseed.util import get_record_information
from pymseed import MS3Record

from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from seafloor.obsinfo import network
from seafloor.retiming import DeploymentClock, Retimer
from tests.seafloor.campaign import CURRENT, OLDER, SAMPLES, shifts, starts, version_2, version_3


@cache
def stays(*texts):
    found = {}
    for text in texts:
        for row, clock, _ in network.read(text.encode(), Options(), {}.get).sites:
            found.setdefault(f"7S.{row['station']}", []).append(
                DeploymentClock(row["start"], row["end"], clock)
            )
    return found


def corrected(content, texts=(CURRENT, OLDER), **options):
    Retimer(stays(*texts), **options).copy(io.BytesIO(content), out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("fraction", ["", ".000037"])
def test_a_fast_clock_is_set_back_and_the_header_says_so(order, fraction):
    original = version_2(f"2021-04-11T00:00:00{fraction}", order=order)
    copy = corrected(original)
    assert set(shifts(original, copy)) == {-1.0}
    (trace,) = obspy.read(io.BytesIO(copy), "MSEED")
    assert trace.stats.starttime == obspy.UTCDateTime(f"2021-04-10T23:59:59{fraction}")
    assert (trace.data == SAMPLES).all()
    header = get_record_information(io.BytesIO(copy))
    assert (header["time_correction"], header["activity_flags"]) == (-10_000, 2)
    changed = {n % 512 for n, (a, b) in enumerate(zip(original, copy, strict=True)) if a != b}
    assert changed <= {*range(20, 30), 36, *range(40, 44)}


def test_each_record_gets_its_own_correction_to_a_tenth_of_a_millisecond():
    original = version_2("2021-02-01T00:00:00", rate=0.001)
    set_at = obspy.UTCDateTime("2021-01-01").ns
    exact = [-2 * (start - set_at) / 1e9 / (200 * 86400 + 2) for start in starts(original)]
    assert shifts(original, corrected(original)) == pytest.approx(exact, abs=0.00005)
    assert exact[0] - exact[-1] > 0.05


def test_miniseed_3_keeps_its_headers_samples_and_checksum():
    original = version_3("2021-04-11T00:00:00.000000123")
    copy = corrected(original)
    assert set(shifts(original, copy)) == {-1.0}
    samples = []
    for record in MS3Record.from_buffer(copy, unpack_data=True, validate_crc=True):
        assert json.loads(record.extra) == {"FDSN": {"Time": {"Quality": 90, "Correction": -1.0}}}
        samples += list(record.datasamples)
    assert samples == list(SAMPLES)


@pytest.mark.parametrize("make", [version_2, version_3])
def test_nothing_is_corrected_twice(make):
    copy = corrected(make())
    assert corrected(copy) == copy
    assert corrected(copy + make()) == copy + copy


@pytest.mark.parametrize(("pending", "total"), [(2500, -7500), (-10_000, -10_000)])
def test_a_pending_correction_is_added_unless_it_is_the_drift_itself(pending, total):
    copy = corrected(version_2(pending=pending))
    assert set(shifts(version_2(), copy)) == {total / 10_000}
    assert get_record_information(io.BytesIO(copy))["time_correction"] == total


def test_records_after_a_leap_second_move_back_and_the_one_with_it_is_flagged():
    original = version_2("2016-12-31T23:59:45", "7S.OB3")
    copy = corrected(original)
    assert shifts(original, copy) == [0.184] * 2 + [-0.816] * 4
    assert list(copy[36::512]) == [2, 0x12, 2, 2, 2, 2]


def test_each_deployment_of_a_station_has_its_own_clock():
    second = CURRENT.replace("2021", "2022").replace("00:00:02Z", "00:00:04Z")
    original = version_2() + version_2("2022-04-11T00:00:02")
    assert set(shifts(original, corrected(original, (CURRENT, second)))) == {-1, -2}


def test_data_without_a_network_finds_its_station_and_other_codes_need_naming():
    assert set(shifts(version_2(), corrected(version_2(code="XX.OB1")))) == {-1}
    assert set(shifts(version_2(), corrected(version_2(code="AA.07"), station="7S.OB1"))) == {-1}
    with pytest.raises(Refusal, match="several stations"):
        corrected(version_2() + version_2(code="AA.07"), station="7S.OB1")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: version_2(code="7S.NO"), "no sync at recovery"),
        (lambda: version_2(code="IU.OB1"), "has no deployment"),
        (lambda: version_2("2021-07-23"), "outside the syncs"),
        (lambda: version_2()[:-100], "cut short"),
        (lambda: version_2()[:512] + b"\xff" * 512 + version_2(), "damaged at byte 512"),
        (lambda: b"words", "not miniSEED"),
    ],
)
def test_what_cannot_be_corrected_is_refused(content, words):
    with pytest.raises(Refusal, match=words):
        corrected(content())


def test_an_implausible_drift_is_applied_only_by_force():
    wild = (CURRENT.replace("00:00:02Z", "00:01:00Z"),)
    with pytest.raises(Refusal, match="s a year"):
        corrected(version_2(), wild)
    assert shifts(version_2(), corrected(version_2(), wild, force=True))[0] == -29.9999


@cache
def sound(version):
    original = version_2() if version == 2 else version_3()
    return original, corrected(original)


@settings(max_examples=100)
@given(st.sampled_from([2, 3]), st.integers(0, 3000))
def test_a_file_cut_short_is_refused_or_gives_its_whole_records(version, length):
    original, whole = sound(version)
    with suppress(Refusal):
        assert whole.startswith(corrected(original[:length]))


@settings(max_examples=150)
@given(st.sampled_from([2, 3]), st.integers(0, 70), st.binary(min_size=1, max_size=3))
def test_a_damaged_header_is_refused_or_changes_no_other_record(version, at, noise):
    original, whole = sound(version)
    with suppress(Refusal):
        copy = corrected(original[:at] + noise + original[at + len(noise) :])
        assert len(copy) <= len(whole)
        assert copy[-512:] in (whole[-512:], original[-512:])
