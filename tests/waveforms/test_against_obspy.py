"""ObsPy's MSEEDMetadata defines availability and gaps, so it is the judge."""

import random
from pathlib import Path

import obspy
import pytest
from obspy.signal.quality_control import MSEEDMetadata

from tests.support.records import by, report
from tests.waveforms.making import at, figures, records, scan, write
from waveforms.models import Day, Span

pytestmark = pytest.mark.django_db
OBSPY = Path(obspy.__file__).parent
BROKEN = ("not", "infinite", "broken", "corrupt", "wrong_", "record_with_invalid", "gecko", "rt130")


def judge(day, paths, **options):
    start = obspy.UTCDateTime(day.date)
    window = {"starttime": start, "endtime": start + 86400, "add_c_segments": False}
    return MSEEDMetadata([str(path) for path in paths], **window, **options).meta


def agree(day, meta):
    assert day.availability_pct == pytest.approx(meta["percent_availability"], abs=0.001), meta[
        "files"
    ]
    assert day.gaps == meta["num_gaps"], meta["files"]
    # Without a blockette 1000 ObsPy guesses the encoding, and we don't.
    assert "not_a_single_blkt" in meta["files"][0] or (
        day.minimum,
        day.maximum,
        day.mean,
        day.rms,
    ) == pytest.approx([meta[f"sample_{name}"] for name in ("min", "max", "mean", "rms")]), meta[
        "files"
    ]


@pytest.mark.one_database
@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_obspys_own_files(tmp_path):
    paths = [p for p in (OBSPY / "io/mseed/tests/data").iterdir() if p.is_file()]
    paths += (OBSPY / "signal/tests/data").glob("*.mseed")
    compared = 0
    for path in sorted(p for p in paths if not p.name.startswith(BROKEN)):
        with path.open("rb") as file:
            traces = obspy.read(file, "MSEED", headonly=True)
        if len({(t.id, t.stats.mseed.dataquality) for t in traces}) > 1:
            continue  # The judge takes one channel at a time.
        (tmp_path / "file").write_bytes(path.read_bytes())
        scan(tmp_path, statistics=True, register=False)
        days = list(Day.objects.all())
        assert days or not sum(t.stats.npts for t in traces), path
        # The last sample's interval may reach into a day for which ObsPy has no figures.
        for day in [day for day in days if day.gap_s < 86400 - traces[0].stats.delta]:
            agree(day, judge(day, [path]))
            compared += 1
    assert compared > 30


@pytest.mark.parametrize("seed", range(5))
def test_random_archives(tmp_path, seed):
    chance = random.Random(seed)
    rate = chance.choice([0.1, 0.5, 1])
    time, files = round(chance.uniform(-500, 500), 4), [[], [], []]
    while time < 170_000:
        length = chance.randrange(100, 15_000, 10)
        own = records(time, length, rate=rate, length=chance.choice([256, 512, 4096]))
        files[min(max(int(time // 60_000), 0), 2)].append(own)
        time += length + chance.choice([0, 0, 0.03, 0.7 / rate, 40, 5000, -30, -length / 2])
        time = round(time, 4)
    for parts in files:
        parts += chance.sample(parts, 1)
        chance.shuffle(parts)
    paths = [write(tmp_path / f"{n}.mseed", *parts) for n, parts in enumerate(files)]
    scan(tmp_path, statistics=True)
    for offset in (0, 86400):
        day = Day.objects.get(start=at(offset))
        agree(day, meta := judge(day, paths))
        assert figures(offset, offset + 86400)["availability_pct"] == pytest.approx(
            meta["percent_availability"], abs=0.001
        )


def test_overlaps_and_timing_quality(tmp_path):
    path = OBSPY / "io/mseed/tests/data/timingquality.mseed"
    scan(path, statistics=True)
    day = Day.objects.first()
    meta = judge(day, [path], add_flags=True)["miniseed_header_percentages"]
    assert day.timing_quality == pytest.approx(meta["timing_quality_mean"])
    scan(copy := write(tmp_path / "copy", [path.read_bytes()[5120:10240]] * 2))
    day, meta = Day.objects.first(), judge(day, [path, copy])
    assert (day.overlaps, day.overlap_s) == pytest.approx((2, meta["sum_overlaps"]))


@pytest.mark.field
def test_kapi(field):
    paths = sorted((field / "waveforms").glob("II.KAPI*"))
    scan(*paths, statistics=True)
    for number, share in ((5, 9.0907), (6, 85.6222), (7, 97.0861)):
        found = report("availability", f"2013-01-0{number}", f"2013-01-0{number + 1}")
        row = by("channel", found["channels"])["II.KAPI.00.BHZ"]
        assert (row["availability_pct"], row["basis"]) == (
            pytest.approx(share, abs=0.001),
            "waveforms",
        )
    for day in Day.objects.all():
        assert day.gaps == judge(day, paths)["num_gaps"]


@pytest.mark.field
@pytest.mark.parametrize(
    ("name", "count"), [("3channel-signal", 3), ("oneseries-mixedlengths-mixedorder", 1)]
)
def test_both_versions_give_the_same_spans(field, tmp_path, name, count):
    found = []
    for version in (2, 3):
        write(
            tmp_path / "file", [(field / f"waveforms/testdata-{name}.mseed{version}").read_bytes()]
        )
        scan(tmp_path)
        found.append(sorted(Span.objects.values_list("stream__code", "start", "end")))
    assert (found[0], len(found[0])) == (found[1], count)
