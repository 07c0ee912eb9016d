"""The gain check and the checks of record headers, from the archive to the defects."""

import io
import json
from datetime import date, timedelta

import numpy as np
import pytest
from obspy.io.mseed.util import get_flags
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from arraycenter.miniseed import flags, records
from monitoring.models import Defect
from quality import findings
from quality.models import CheckResult, Finding, GainMonth, NoiseDay
from quality.noise import daily_checks, gain_checks, header_checks
from quality.noise.flag_counts import DayRecords
from stations.models import Channel
from tests.quality.background import A, Archive, checked, day, found, inventory, noise
from tests.support.records import TESTER, take
from tests.waveforms import making
from waveforms.spans import FOREVER

# libmseed's bits in the fixed header of miniSEED 3.
CALIBRATING, SUSPECT, LOCKED = 1, 2, 4
FIRST = date(2020, 3, 15)


def flagged(samples, start=0, bits=0, names=(), version=2, rate=1.0, number=0):
    record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    record.sourceid = nslc2sourceid(*A.split("."))
    record.formatversion, record.samprate, record.flags = version, rate, bits
    record.starttime = making.at(start, str(day(number))) * 1000
    if names:
        record.extra = json.dumps({"FDSN": {"Flags": dict.fromkeys(names, True)}})
    return list(record.generate(samples.round().astype(np.int32), "i"))


def counted(content):
    block = records.read_whole(content, records.FileDamage())
    parts = [flags.read(block, headers, kind.rate) for kind, headers in block.by_kind()]
    return DayRecords(parts, [(-FOREVER, FOREVER)]).counts()


def test_flags_are_counted_as_obspy_does_and_alike_in_both_versions():
    chance = np.random.default_rng(0)
    names = ["AmplifierSaturation", "DigitizerClipping", "Spikes", "Glitches", "MissingData"]
    names += ["TelemetrySyncError", "FilterCharging"]
    settings = [
        (int(chance.integers(8)), [name for name in names if chance.random() < 0.4])
        for _ in range(40)
    ]

    def content(versions):
        return b"".join(
            flagged(np.arange(50), 50 * n, *setting, versions[n % len(versions)])[0]
            for n, setting in enumerate(settings)
        )

    theirs = get_flags(io.BytesIO(content([2])))
    expected = dict(theirs["data_quality_flags_counts"])
    for ours, other in {
        "missing_data": "missing_padded_data",
        "filter_charging": "digital_filter_charging",
        "suspect_time": "suspect_time_tag",
    }.items():
        expected[ours] = expected.pop(other)
    expected["clock_locked"] = theirs["io_and_clock_flags_counts"]["clock_locked"]
    expected["calibration_signal"] = theirs["activity_flags_counts"]["calibration_signal"]
    counts = counted(content([2]))
    assert {name: count["records"] for name, count in counts.items()} == expected
    share = theirs["io_and_clock_flags_percentages"]["clock_locked"]
    assert counts["clock_locked"]["time_pct"] == pytest.approx(share, abs=0.01)
    assert counted(content([3])) == counted(content([2, 3])) == counts


@pytest.fixture
def archive(db, tmp_path, run_jobs):
    inventory([A])
    return Archive(tmp_path, run_jobs)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_earthquakes_clipping_flags_are_counted_and_a_days_are_a_fault(archive, person):
    client = person("viewer")
    samples = noise(A, 0)
    quake = flagged(samples[:3600], names=["DigitizerClipping"])
    making.write(archive.root / "0", quake, flagged(samples[3600:], 3600))
    making.write(archive.root / "1", flagged(samples, names=["AmplifierSaturation"], number=1))
    archive.check()
    assert found() == [(A, "clipping", "suspicion", 1)]
    first = checked(A, 0)
    shown = client.get(f"/api/v1/noise-days/{first.pk}/").json()
    assert shown["flags"] == {"digitizer_clipping": {"records": len(quake), "time_pct": 16.67}}
    verdicts = {name: check["verdict"] for name, check in shown["further_checks"].items()}
    assert verdicts == {"gain": "unknown", "sample_rate": "passed", "time_flags": "unknown"}
    page = client.get(first.get_absolute_url()).content.decode()
    assert f"digitizer clipping in {len(quake)} (16.7 % of the time)" in page


@pytest.mark.slow
@pytest.mark.one_database
def test_a_wrong_sample_rate_is_a_defect_until_the_inventory_is_corrected(archive):
    for number, rate in enumerate([1.0002, 0.5, 0.5]):
        samples = np.tile(noise(A, number), 2)[: round(rate * 7 * 3600)]
        making.write(archive.root / str(number), flagged(samples, rate=rate, number=number))
    archive.check()
    assert found() == [(A, "sample_rate", "defective", 2)]
    assert "at 0.5 Hz, and the inventory says 1 Hz" in Finding.objects.get().words
    take("inventory", f"network,station,channel,sample_rate,start\nXX,A,BHZ,0.5,{day(1)}\n")
    archive.check()
    assert (found(), Defect.objects.count()) == ([], 0)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("------", []),
        ("L--L--", []),
        ("-s-s-s", []),
        ("L-----", [(A, "time_flags", "suspicion", 3)]),
        ("--SSSS", [(A, "time_flags", "defective", 4)]),
        ("--SS--", [(A, "time_flags", "cleared", 2)]),
    ],
)
def test_time_flags_make_a_finding_only_where_they_mean_a_fault(db, days, expected):
    inventory([A])
    channel = Channel.objects.get()
    meanings = {"L": ("clock_locked", 5), "s": ("suspect_time", 10), "S": ("suspect_time", 100)}
    for number, letter in reversed(list(enumerate(days))):
        name, share = meanings.get(letter, ("spikes", 1))
        counts = {name: {"records": share, "time_pct": share}}
        NoiseDay.objects.create(
            channel=channel, date=day(number), hours=24, rate=1, records=100, flags=counts
        )
        header_checks.judge([(channel.pk, day(number))])
    assert found() == expected


@pytest.fixture
def network(db):
    """Four stations in a row, 170 km apart."""
    rows = [f"XX,{name},BHZ,{46 + 1.5 * n},-106,2019-01-01" for n, name in enumerate("ABCD")]
    take("inventory", "\n".join(["network,station,channel,latitude,longitude,start", *rows]))


def store_days(numbers, step_day=14):
    """Store measured days, with A's gain doubled from the last days of March, and check them."""
    dates = [FIRST + timedelta(days=number) for number in numbers]
    NoiseDay.objects.bulk_create(
        NoiseDay(
            channel=channel,
            date=when,
            hours=24,
            rate=1,
            flat_pct=0,
            levels={"4–8 s": 50 + number * 7 % 11 + 6 * (channel.code == A and number >= step_day)},
        )
        for channel in Channel.objects.all()
        for number, when in zip(numbers, dates, strict=True)
    )
    gain_checks.make_due(dates)
    daily_checks.check_due_days()
    results = CheckResult.objects.filter(quantity="gain").order_by("time", "channel")
    return list(results.values_list("channel", "time", "verdict", "value"))


@pytest.mark.slow
def test_a_doubled_gain_is_a_defect_from_its_first_day_in_any_order(network, person):
    client = person("viewer")
    store_days(range(20, 25))
    store_days(range(17))
    assert Defect.objects.get().opened.date() == date(2020, 3, 29)
    piecemeal = store_days(range(17, 20))
    assert found() == [(A, "gain", "defective", 11)]
    assert Defect.objects.get().value == 2
    page = client.get(NoiseDay.objects.first().get_absolute_url()).content.decode()
    assert "2 times its usual size" in page
    listed = client.get(f"/api/v1/noise-days/?channel={A}").json()["results"]
    assert [row["gain"] for row in listed] == ["failed"] * 11 + ["passed"] * 9 + ["unknown"] * 5
    # As after an upgrade, when there are days and no months.
    GainMonth.objects.all().delete()
    CheckResult.objects.all().delete()
    assert store_days([]) == piecemeal


@pytest.mark.slow
@pytest.mark.one_database
def test_an_epoch_that_comes_later_withdraws_the_gain_defect(network):
    store_days(range(25))
    take("inventory", "network,station,channel,start\nXX,A,BHZ,2020-03-29\n")
    daily_checks.check_due_days()
    assert (found(), Defect.objects.count()) == ([], 0)


@pytest.mark.slow
def test_a_gain_that_an_operator_calls_normal_becomes_the_usual_one(network):
    store_days(range(20))
    findings.dismiss(Finding.objects.get(), "The gain was raised.", TESTER, lasting=True)
    store_days(range(20, 27))
    assert CheckResult.objects.filter(channel__code=A, quantity="gain").last().verdict == "passed"
    assert not Defect.objects.exists()
