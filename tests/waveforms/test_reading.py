import io
import random
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.miniseed import records as parser
from arraycenter.miniseed import strided
from tests.waveforms.making import CODE, at, records
from waveforms import spans
from waveforms.miniseed import contents
from waveforms.spans import DAY, SECOND, Run

SAMPLES = Path(obspy.__file__).parent / "io/mseed/tests/data"


def read(*parts, statistics=False):
    return contents.read(io.BytesIO(b"".join(r for part in parts for r in part)), statistics)


def seconds(found, code=CODE):
    return [((r.start - at(0)) / SECOND, (r.end - at(0)) / SECOND) for r in found.runs[code]]


@pytest.mark.parametrize("version", [2, 3])
def test_order_lengths_and_other_channels_make_no_gap(version):
    mixed = records(0, 20_000, version=version, length=256)
    mixed += records(20_000, 20_000, version=version, length=4096)
    mixed += records(5, 9000, "XX.B1.00.BHZ", 2, version=version)
    random.Random(1).shuffle(mixed)
    found = read(mixed)
    assert (seconds(found), seconds(found, "XX.B1.00.BHZ")) == ([(0, 40_000)], [(5, 9005)])
    assert found.problems == []


def test_nested_data_is_an_overlap_and_a_change_of_rate_is_no_gap():
    runs = read(records(0, 1000), records(100, 50), records(1000, 500, rate=20)).runs[CODE]
    [day] = spans.days(runs, (at(0), at(86400)))
    assert (day.gaps, day.overlaps, day.overlapping) == (0, 1, 50 * SECOND)
    assert spans.cover(runs) == [(at(0), at(1500))]


@pytest.mark.parametrize(("late", "count"), [(0.5, 1), (0.5001, 2)])
def test_a_gap_is_more_than_half_an_interval(late, count):
    assert len(read(records(0, 100), records(100 + late, 100)).runs[CODE]) == count


@pytest.mark.parametrize(
    ("day", "step", "count"), [("2017-01-01", -1, 1), ("2017-01-01", 0, 1), ("2018-01-01", -1, 2)]
)
def test_a_leap_second_is_neither_gap_nor_overlap(day, step, count):
    found = read(records(-2, 5, rate=20, day=day), records(3 + step, 5, rate=20, day=day))
    assert len(found.runs[CODE]) == count


def test_the_far_future_is_set_aside_and_text_is_status():
    log = records(7, 0, "XX.A0..LOG", 0, samples="GPS locked\n")
    found = read(records(0, 100), records(0, 100, day="2099-01-01"), log)
    assert (seconds(found), found.problems) == (
        [(0, 100)],
        ["1 record dated in the future set aside"],
    )
    assert found.status == {"XX.A0": log[0]}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("block", [2**13, 2**22])
@settings(max_examples=25)
@given(st.integers(0, 70), st.integers(1, 400), st.binary(max_size=300), st.integers(0, 200))
def test_a_record_cut_short_costs_only_itself(version, block, place, kept, junk, unwritten):
    own = records(0, 16_000, version=version)
    broken = [*own[:place], own[place][:kept], *own[place + 1 :]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parser, "BLOCK_BYTES", block)
        patch.setattr(parser, "LONGEST_RECORD", block // 4)
        found = read([junk, *broken, own[0][:unwritten]])
    assert found.runs == read(own[:place], own[place + 1 :]).runs
    assert "damaged bytes" in found.problems[0]


def test_a_file_still_being_written_and_a_foreign_one_say_so():
    own = records(0, 1000)
    assert "still being written" in read(own[:-1], [own[-1][:100]]).problems[0]
    assert read([b"network,station\n" * 100]).problems == ["it holds no whole miniSEED record"]
    assert read([]).problems == []


corruptions = st.lists(
    st.tuples(st.integers(0, 39), st.integers(0, 80), st.integers(0, 255)), max_size=6
)


@settings(max_examples=80)
@given(st.sampled_from([2, 3]), corruptions)
def test_no_corruption_stops_the_reader(version, changes):
    own = [bytearray(record) for record in records(0, 10_000, version=version)[:40]]
    for number, place, value in changes:
        own[number][place] = value
    cover = spans.cover(run for run in read(own, statistics=True).runs[CODE] if run.rate)
    assert sum(end - start for start, end in cover) > 4000 * SECOND


def test_the_fast_path_reads_what_libmseed_reads(monkeypatch):
    trace = obspy.Trace(np.arange(9000, dtype=np.int32), {"sampling_rate": 19.99991})
    trace.stats.starttime += 1e9 + 0.123456
    trace.write(little := io.BytesIO(), "MSEED", byteorder="<", reclen=256, encoding="INT32")
    files = [little.getvalue(), b"".join(records(0.000_07, 20_000))]
    # Short files are repeated, so that they are long enough for the fast path.
    files += [path.read_bytes() for path in SAMPLES.rglob("*") if path.is_file()]
    files = [content * (1 + 2**15 // (len(content) + 1)) for content in files]
    fast = [read([content]) for content in files]
    monkeypatch.setattr(strided, "read", lambda *_: None)
    assert fast == [read([content]) for content in files]


def test_statistics_split_at_midnight_and_pass_over_what_cannot_be_decoded():
    own = records(86_390, 0, samples=np.arange(30, dtype=np.int32))
    bad = bytearray(records(90_000, 100)[0])
    bad[64:] = b"\xff" * 448
    found = read(own, [bad], statistics=True)
    assert found.moments[CODE, at(0)].figures()[:3] == (0, 9, 4.5)
    assert found.moments[CODE, at(86_400)].figures()[:3] == (10, 29, 19.5)
    assert found.problems == ["the samples of 1 record can't be decoded"]


@given(st.lists(st.tuples(st.integers(-30, 60), st.integers(1, 30)), max_size=8))
def test_days_agree_with_counting_every_hour(pairs):
    hour = 3600 * SECOND
    runs = [Run(start * hour, (start + length) * hour, 1.0) for start, length in pairs]
    held = {t for start, length in pairs for t in range(start, start + length)}
    counted = {}
    for day in (0, 1):
        marks = "".join("x" if 24 * day + t in held else "." for t in range(24))
        if "x" in marks:
            counted[day * DAY] = (marks.count(".") * hour, len(marks.replace("x", " ").split()))
    assert counted == {
        day.start: (day.missing + day.tail, day.gaps + bool(day.tail))
        for day in spans.days(spans.chain(runs), (0, 2 * DAY))
    }
