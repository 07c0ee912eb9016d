"""Everything that reads miniSEED finds the same channels, times and damage in the same file."""

import io
import struct
from datetime import timedelta

import numpy as np
import pytest

from arraycenter.errors import Refusal
from calibrations import recording_analysis
from monitoring.models import Reading
from quality.events import array_checks
from seafloor.clocks import Clock, Sync
from seafloor.retiming import DeploymentClock, Retimer
from tests.support.records import attempt, take
from tests.waveforms.making import at, iso, records, scan
from waveforms import samples, spans
from waveforms.miniseed import contents
from waveforms.models import Segment

DRIVE, SENSOR, VOLTAGE = CODES = ("XX.A0..SCZ", "XX.A0..SHZ", "XX.A0..VEP")
START, END = at(60), at(660)


def station_records(version=2):
    """Ten minutes of a sine calibration, and of the supply voltage."""
    sine = np.rint(1e5 * np.sin(2 * np.pi * np.arange(12_000) / 20)).astype("int32")
    return [
        *records(60, 600, DRIVE, 20.0, version=version, samples=sine),
        *records(60, 600, SENSOR, 20.0, version=version, samples=2 * sine),
        *records(60, 600, VOLTAGE, version=version),
    ]


def patched(record, place, new):
    return record[:place] + new + record[place + len(new) :]


def rounded_up(record):
    """Write a whole second as the second before it and 10,000 ten-thousandths."""
    hour, minute, second, _, fraction = struct.unpack_from(">BBBBH", record, 24)
    if fraction:
        return record
    minute, second = divmod(60 * minute + second - 1, 60)
    return patched(record, 24, struct.pack(">BBBBH", hour, minute, second, 0, 10_000))


def with_extra(extra, version=2):
    first, *rest = station_records(version)
    return [first, extra(first), *rest]


# Each file holds all the data, and the second item is what is said of its damage.
FILES = {
    "plain": (station_records, ""),
    "version 3": (lambda: station_records(3), ""),
    "location --": (lambda: [patched(r, 13, b"--") for r in station_records()], ""),
    "lower case": (lambda: [patched(r, 8, r[8:20].lower()) for r in station_records()], ""),
    "fraction 10000": (lambda: map(rounded_up, station_records()), ""),
    "blank record": (lambda: with_extra(lambda r: b"000002".ljust(512)), ""),
    "damaged header": (lambda: with_extra(lambda r: patched(r, 0, b"\xff" * 48)), "damaged"),
    "wrong checksum": (lambda: with_extra(lambda r: patched(r, 200, b"noise"), 3), "damaged"),
    "unreadable code": (lambda: with_extra(lambda r: patched(r, 8, b"A/\x01")), "codes"),
    "cut short": (lambda: [*station_records(), station_records()[0][:300]], "cut short"),
}


@pytest.fixture(params=FILES)
def file(request):
    make, damage = FILES[request.param]
    return b"".join(make()), damage


def whole(start=START, end=END):
    """A fraction of 10,000 is read as 9,999, which is 100 microseconds early."""
    return pytest.approx((start, end), abs=101, rel=0)


def assert_reported(damage, messages):
    text = " ".join(map(str, messages))
    assert damage in text if damage else not text


def test_scan(db, tmp_path, file):
    content, damage = file
    (tmp_path / "data").write_bytes(content)
    scan(tmp_path)
    stored = Segment.objects.order_by("stream__code").values_list("stream__code", "start", "end")
    assert [(code, (start, end)) for code, start, end in stored] == [(c, whole()) for c in CODES]
    assert_reported(damage, contents.read(io.BytesIO(content)).problems)
    warnings = []
    [trace] = samples.fetch(SENSOR, spans.moment(at(0)), spans.moment(at(900)), warnings)
    assert len(trace.samples) == 12_000
    # A record whose codes can't be read belongs to no channel.
    assert_reported("" if damage == "codes" else damage, warnings)


def test_status(db, file):
    content, damage = file
    take("inventory", "network,station,datalogger\nXX,A0,Q330\n")
    assert_reported(damage, attempt("status", content, skip_invalid=True).problems)
    minutes = set(Reading.objects.filter(series__metric="supply_voltage").values_list("time"))
    assert minutes >= {(spans.moment(at(60 * n)),) for n in range(1, 11)}
    assert min(minutes)[0] >= spans.moment(at(0))
    assert max(minutes)[0] == spans.moment(at(600))


def test_calibrate(db, file):
    content, damage = file
    request = recording_analysis.AnalysisRequest("sine", [("a", content)], [("a", content)])
    measured = {found.channel: found for found in recording_analysis.measure(request)}
    assert set(measured) == {SENSOR, VOLTAGE}
    sensor = measured[SENSOR]
    assert (sensor.drive, sensor.values["gain"]) == (DRIVE, pytest.approx(2, rel=1e-3))
    assert (sensor.start, sensor.end) == pytest.approx((START / 1e6, END / 1e6), abs=0.1, rel=0)
    assert_reported(damage, request.warnings)


def test_check_event(db, file):
    content, damage = file
    result = array_checks.on_files(lambda: [("a", content)], spans.moment(at(400)))
    assert sorted(reading.channel for reading in result.readings) == list(CODES)
    assert_reported(damage, [note for note in result.notes if note.startswith("Warning")])
    with pytest.raises(Refusal, match=f"They run from {iso(60)} to {iso(660)}.*{damage}"):
        array_checks.on_files(lambda: [("a", content)], spans.moment(at(5000)))


def test_clock_correction(file):
    content, damage = file
    first, last = spans.moment(at(0)), spans.moment(at(86_400))
    fast = timedelta(seconds=0.5)
    clock = Clock((Sync(first + fast, first), Sync(last + fast, last)))
    retimer = Retimer({"XX.A0": [DeploymentClock(first, last, clock)]})
    copy = io.BytesIO()
    if damage:
        with pytest.raises(Refusal, match=damage):
            retimer.copy(io.BytesIO(content), copy)
        return
    retimer.copy(io.BytesIO(content), copy)
    runs = contents.read(copy).runs
    assert {code: (run.start, run.end) for code, [run] in runs.items()} == dict.fromkeys(
        CODES, whole(START - 500_000, END - 500_000)
    )
