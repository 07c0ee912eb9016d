import io
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given

from arraycenter.accounts.roles import Actor
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Import
from monitoring.formats import gcf
from tests.monitoring.making import DM24, blocks, damaged, stored
from tests.support.records import TESTER, attempt, take
from tests.waveforms.making import DAY, figures, scan
from waveforms import spans
from waveforms.gcf import channel_assignment
from waveforms.models import Day, File, Segment

REAL = sorted((Path(obspy.__file__).parent / "io/gcf/tests/data").glob("*.gcf"))


def written(folder, stream="6018Z2", rate=1, start=0, count=864, size=100, **options):
    """By ObsPy."""
    samples = np.random.default_rng(1).integers(-size, size, count, dtype=np.int32)
    head = {"sampling_rate": rate, "starttime": obspy.UTCDateTime(DAY) + start}
    path = folder / f"{stream}-{start}.gcf"
    obspy.Trace(samples, head).write(str(path), "GCF", stream_id=stream, system_id="SYS", **options)
    return path


def sound(content):
    return [b for b in gcf.blocks(io.BytesIO(content)) if isinstance(b, gcf.Block)]


def agrees_with_obspy(path):
    traces = obspy.read(io.BytesIO(path.read_bytes()), "GCF", blockmerge=False)
    theirs = [
        (t.stats.gcf.system_id, t.stats.gcf.stream_id, t.stats.sampling_rate, t.stats.starttime)
        for t in traces
    ]
    ours = sound(path.read_bytes())
    assert [(*b.source, obspy.UTCDateTime(b.time)) for b in ours] == theirs
    assert [b.samples().tolist() for b in ours] == [t.data.tolist() for t in traces]


def test_real_files_are_read_as_obspy_reads_them():
    assert len(REAL) >= 2
    for path in REAL:
        agrees_with_obspy(path)


@pytest.mark.parametrize(
    ("rate", "start"),
    [
        *((rate, 0) for rate in (0.1, 0.125, 0.2, 0.25, 0.5, 1, 100, 250)),
        *((400, 7 / 8), (500, 1 / 2), (625, 2 / 5), (800, 15 / 16), (1000, 3 / 4), (1250, 4 / 5)),
        *((2000, 1 / 8), (2500, 9 / 10), (4000, 5 / 16), (5000, 17 / 20)),
    ],
)
def test_every_rate_and_fractional_start(tmp_path, rate, start):
    for form, size in enumerate((50, 10_000, 10**9)):
        options = {"sys_type": form, "gain": 8 if form else -1}
        path = written(tmp_path, "6018Z2", rate, start, 2000, size, **options)
        if rate == 800:  # ObsPy writes this with the code of 1000, and reads the right one.
            content = bytearray(path.read_bytes())
            content[13::1024] = [175] * (len(content) // 1024)
            path.write_bytes(content)
        agrees_with_obspy(path)


@given(damaged(REAL[0].read_bytes(), spared=range(14)))
def test_damage_never_invents_a_sample(content):
    whole = [block.samples().tolist() for block in sound(REAL[0].read_bytes())]
    assert all(block.samples().tolist() in whole for block in sound(content))


def test_it_finds_the_blocks_after_lost_or_added_bytes(tmp_path):
    content = written(tmp_path, count=1250, size=10**8).read_bytes()
    assert len(sound(content)) == 5
    assert len(sound(content[:1500] + content[1600:])) == 4
    assert len(sound(content[:2048] + b"noise" * 300 + content[2048:] + bytes(1024))) == 5


def test_a_scan_names_unmapped_streams_and_counts_them_once_mapped(
    array, tmp_path, api, person, run_jobs
):
    written(tmp_path), written(tmp_path, "6018X2"), written(tmp_path, "6018M8")
    (tmp_path / "status").write_bytes(b"".join(blocks(DM24, stream="601800")))
    scan(tmp_path, statistics=True)
    assert "SYS-6018Z2 is not mapped" in File.objects.get(name__startswith="6018Z2").problem
    assert "Not mapped" in person("viewer").get("/waveforms/gcf/").text
    client = api("operator")
    assert (
        client.post("/api/v1/gcf-streams/", {"stream": "6018*", "station": "Z9"}).status_code == 400
    )
    client.post("/api/v1/gcf-streams/", {"stream": "6018*", "station": "a0"})
    run_jobs()
    assert figures()["availability_pct"] == pytest.approx(100)
    assert Day.objects.get(stream__code="XX.A0..LHZ").maximum == 99
    assert stored("supply_voltage") == [13.0]
    seen = client.get("/api/v1/gcf-streams/seen/").json()["results"]
    assert [item["mapped_to"] for item in seen] == ["", "XX.A0", "XX.A0..LMZ", "XX.A0..LHZ"]
    take("gcf-streams", "stream,channel,ignored\n6018Z2,XX.B1.00.LHZ,\n6018X2,,yes\n6018M?,,yes")
    assert scan(tmp_path).read == 3
    assert [segment.stream.code for segment in Segment.objects.all()] == ["XX.B1.00.LHZ"]
    assert not File.objects.exclude(problem="").exists()


def test_the_stream_id_finds_the_station_and_channel(array, tmp_path):
    take("inventory", "network,station,channel,sample_rate\nXX,6018,EH1,100")
    take("equipment", "model,serial,station\nDM24,C654,A0")
    (tmp_path / "real").write_bytes(REAL[1].read_bytes())
    (
        written(tmp_path, "C654E2", 40),
        written(tmp_path, "C654E3", 40),
        written(tmp_path, "C654Z4", 20),
    )
    scan(tmp_path, register=False)
    found = set(Segment.objects.values_list("stream__code", flat=True))
    assert found == {"XX.6018..EH1", "XX.A0..BHE", "XX.A0.01.BHE"}
    assert "XX.A0.10.SHZ or XX.A0.20.SHZ" in File.objects.exclude(problem="").get().problem


def test_a_file_given_to_the_intake_counts_once(array, tmp_path, run_jobs):
    first, second = (written(tmp_path, start=start).read_bytes() for start in (0, 1728))
    assert "SYS-6018Z2 is not mapped" in attempt("status", first).problems[0].cause
    assert attempt("status", first, Actor("b", "station", ("XX.B1",)), station="A0").refused
    take("status", first, station="A0", dry_run=True)
    assert not Segment.objects.exists()
    assert [take("status", c, station="A0").created for c in (first, second, first)] == [1, 1, 0]
    assert figures(0, 2592)["availability_pct"] == pytest.approx(200 / 3)
    take("gcf-streams", "stream,station,channel\n6018Z2,A0,LHN")
    run_jobs()
    found = {(s.stream.code, (s.end - s.start) / spans.SECOND) for s in Segment.objects.all()}
    assert found == {("XX.A0..LHN", 864)}
    traces = channel_assignment.traces(File.objects.earliest("pk"), "XX.A0..LHN", 0, spans.FOREVER)
    read = [sample for trace in traces for sample in trace.samples]
    assert read == obspy.read(io.BytesIO(first), "GCF")[0].data.tolist()
    undo(Import.objects.filter(kind="status").latest("pk"), TESTER)
    assert Segment.objects.count() == 1
