import os
import shutil
from datetime import timedelta

import numpy as np
import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.models import Job
from monitoring.models import Incident, Series
from stations.models import Epoch
from tests.support.records import TESTER, by, take
from tests.waveforms.making import CODE, DAY, at, figures, iso, records, scan, write
from waveforms import inventory_matching, samples, segment_store, spans
from waveforms.archive import file_reading, schedule
from waveforms.archive import scan as scanning
from waveforms.models import Archive, Day, File, Gap, Segment, Span, Stream
from waveforms.spans import FOREVER, HOUR, Run

pytestmark = pytest.mark.django_db


@pytest.fixture
def archive(tmp_path):
    """A day in three files, without 08:00 to 14:00."""
    root = tmp_path / "archive"
    write(root / "2020/a", records(0, 28_800))
    write(root / "2020/b", records(50_400, 14_400))
    write(root / "later/c", records(64_800, 21_600))
    return root


def share():
    return figures()["availability_pct"]


@pytest.mark.slow
def test_a_rescan_reads_only_what_changed(archive):
    assert (scan(archive).read, share(), scan(archive).read) == (3, 75, 0)
    write(archive / "2020/backfill", records(28_800, 21_600))
    assert (scan(archive).read, share(), Span.objects.count()) == (1, 100, 1)

    path = archive / "2020/b"
    old = path.stat()
    write(path, records(50_400, 14_400, day="2020-03-05"))
    os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
    assert (path.stat().st_size, scan(archive).read) == (old.st_size, 1)
    assert share() == pytest.approx(100 * 20 / 24)

    shutil.rmtree(archive / "later")
    assert (scan(archive).survey.removed, share()) == (1, pytest.approx(100 * 14 / 24))
    assert (scan(archive, statistics=True).read, scan(archive, statistics=True).read) == (3, 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_growing_file_is_read_again(tmp_path):
    content = b"".join(records(0, 86_400))
    write(tmp_path / "day", [content[:5000]])
    assert "still being written" in scan(tmp_path).files.get().problem
    write(tmp_path / "day", [content])
    assert (scan(tmp_path).files.get().problem, share()) == ("", 100)


@pytest.mark.parametrize("left", ["nothing", "an empty folder", "a note"])
def test_an_unmounted_archive_is_an_error_and_no_outage(archive, left):
    scan(archive)
    before = list(Stream.objects.values())
    shutil.rmtree(archive)
    if left != "nothing":
        archive.mkdir()
    if left == "a note":
        (archive / "NOT_MOUNTED").write_text("The disk is not mounted.")
    with pytest.raises(Refusal, match="mounted"):
        scan(archive)
    assert (list(Stream.objects.values()), share()) == (before, 75)
    if left != "nothing":
        assert (scan(archive, forget_missing=True).survey.removed, Stream.objects.count()) == (3, 0)


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("mount_point_stays", [True, False])
def test_so_is_a_part_of_it_on_another_disk(archive, tmp_path, mount_point_stays):
    (archive / "later").rename(disk := tmp_path / "disk")
    (archive / "later").symlink_to(disk)
    (archive / "again").symlink_to(archive / "2020")
    (archive / "2020/loop").symlink_to(archive)
    assert (scan(archive).read, share()) == (3, 75)
    shutil.rmtree(disk)
    if mount_point_stays:
        disk.mkdir()
    with pytest.raises(Refusal, match=r"later .*mounted"):
        scan(archive)
    assert share() == 75


def test_an_interrupted_scan_resumes_and_claims_no_outage(archive, monkeypatch):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    take("inventory", "network,station,channel\nXX,A0,LHZ\n")
    monkeypatch.setattr(file_reading, "BATCH_FILES", 1)
    with pytest.raises(KeyboardInterrupt):
        scanning.scan([archive], scanning.ScanOptions(), TESTER, interrupt)
    assert (share(), figures()["unknown_hours"]) == (100, 16)
    assert (scan(archive).read, share()) == (2, 75)


def test_a_disk_that_goes_during_the_scan_is_an_error(archive):
    with pytest.raises(Refusal, match="incomplete"):
        scanning.scan(
            [archive], scanning.ScanOptions(), TESTER, lambda *_: shutil.rmtree(archive, True)
        )
    assert Archive.objects.get().scanned is None


def test_folders_within_folders_and_odd_names_count_once(archive):
    (archive / "later/c").rename(archive / os.fsdecode(b"later/caf\xe9 100%41"))
    os.mkfifo(archive / "pipe")
    scan(archive / "2020")
    scan(archive, archive / "2020/a")
    assert (File.objects.count(), Day.objects.get().overlaps, share()) == (3, 0, 75)
    assert scan(archive / "2020").survey.removed == 0


@pytest.mark.slow
@pytest.mark.one_database
def test_unmatched_data_is_listed_until_the_inventory_has_it(archive):
    def reasons():
        return [
            (u.reason, u.start, u.end) for u in inventory_matching.unmatched(Stream.objects.all())
        ]

    scan(archive, register=False)
    assert reasons() == [(inventory_matching.UNKNOWN, at(0), at(86_400))]
    take("inventory", f"network,station,channel,start\nXX,A0,LHZ,{iso(43_200)}\n")
    assert reasons() == [(inventory_matching.OUTSIDE, at(0), at(28_800))]
    assert (share(), scan(archive).registered) == (pytest.approx(100 * 10 / 12), 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_epoch_from_the_data_follows_backfill_and_gives_way_to_a_real_one(archive):
    assert scan(archive).registered == 1
    write(archive / "older", records(-80_000, 100))
    scan(archive)
    assert (times.iso(Epoch.objects.get().start), Epoch.objects.get().sample_rate) == (
        iso(-86_400),
        1,
    )
    take("inventory", "network,station,channel,start,end\nXX,A0,LHZ,2019-01-01,2021-01-01\n")
    assert Epoch.objects.get().end.year == 2021


@pytest.mark.slow
@pytest.mark.one_database
def test_state_of_health_becomes_status_once_its_station_is_known(tmp_path):
    write(tmp_path / "soh", records(0, 0, "XX.A0..LCQ", samples=np.full(120, 90, np.int32)))
    scan(tmp_path, register=False)
    assert not Series.objects.exists()
    scan(tmp_path)
    assert [series.value for series in Series.objects.all()] == [90]
    assert scan(tmp_path).read == 0


def test_state_of_health_without_a_scale_is_no_problem_of_its_file(tmp_path):
    write(tmp_path / "soh", records(0, 0, "XX.A0..LKI", samples=np.full(120, 21, np.int32)))
    assert scan(tmp_path).files.get().problem == ""
    assert [(series.value, series.unit) for series in Series.objects.all()] == [(21, "counts")]


@pytest.mark.slow
def test_on_a_schedule_the_scan_is_spread_over_jobs(archive, run_jobs, monkeypatch, api):
    monkeypatch.setattr(schedule, "FILES_PER_JOB", 1)
    stored = Archive.objects.create(path=str(archive))
    schedule.start_due()
    schedule.start_due()
    schedule.scan_archive(Job.objects.get().arguments["archive_id"])
    assert Job.objects.filter(name="read-waveforms", long=True).count() == 3
    run_jobs()
    schedule.start_due()
    assert (share(), Job.objects.count()) == (75, 0)

    archive.rename(away := archive.with_name("away"))
    for _ in range(2):
        Archive.objects.update(attempted=times.now() - timedelta(hours=2))
        schedule.start_due()
        run_jobs()
    assert "mounted" in Incident.objects.get(closed=None).reason
    away.rename(archive)
    assert api("operator").post(f"/api/v1/archives/{stored.pk}/scan/").status_code == 202
    run_jobs()
    assert (Incident.objects.get().closed is None, Archive.objects.get().error) == (False, "")

    api().delete(f"/api/v1/archives/{stored.pk}/")
    run_jobs()
    assert (File.objects.count(), figures()["basis"]) == (0, "none")


@pytest.mark.one_database
def test_samples_come_once_and_in_order_across_files(tmp_path):
    ramp = np.arange(3000, dtype=np.int32)
    write(tmp_path / "a", records(1000, 0, samples=ramp[1000:2000]), records(0, 500, "XX.A0..LHN"))
    write(tmp_path / "b", records(2500, 0, samples=ramp[2500:]), records(0, 0, samples=ramp[:1200]))
    scan(tmp_path)
    traces = samples.fetch(CODE, spans.moment(at(10)), spans.moment(at(2600)))
    assert [(t.start, t.samples.tolist()) for t in traces] == [
        (at(10), list(range(10, 2000))),
        (at(2500), list(range(2500, 2600))),
    ]
    (tmp_path / "a").unlink()
    with pytest.raises(Refusal, match="can't be read"):
        samples.fetch(CODE, spans.moment(at(10)), spans.moment(at(2600)))


run = st.tuples(st.integers(0, 24), st.integers(1, 8), st.sampled_from([0, 0, 200_000, -200_000]))


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 3), st.lists(run, max_size=3)), max_size=6))
def test_what_is_derived_depends_on_the_files_and_not_on_their_history(writes):
    def runs(triples):
        return [Run(6 * t * HOUR + slip, 6 * (t + n) * HOUR + slip, 1.0) for t, n, slip in triples]

    with transaction.atomic():
        files = [File.objects.create(folder="/", name=str(n)).pk for n in range(4)]
        for number, triples in writes:
            with segment_store.changing() as changes:
                changes.clear_files([files[number]])
                if triples:
                    changes.add(changes.streams([CODE])[CODE], runs(triples), files[number])
        held = [Run(*row) for row in Segment.objects.values_list(*segment_store.RUN)]
        gaps = sorted(Gap.objects.values_list("start", "end"))
        joined = [Run(*row) for row in Span.objects.values_list(*segment_store.RUN)]
        days = sorted(Day.objects.values_list("start", "inner_gaps", "inner_missing", "tail"))
        transaction.set_rollback(True)

    cover = spans.cover(held)
    assert gaps == (spans.subtract([(-FOREVER, FOREVER)], cover) if held else [])
    assert spans.cover(joined) == cover
    assert days == sorted(
        (d.start, d.gaps, d.missing, d.tail) for d in spans.days(held, (-FOREVER, FOREVER))
    )


@pytest.mark.one_database
def test_the_command_reads_in_parallel_and_a_report_follows_at_once(site, tmp_path):
    for hour in range(scanning.WORTH_PROCESSES):
        write(tmp_path / f"sds/{hour}", records(3600 * hour, 1800))
    (tmp_path / "sds/notes.txt").write_text("Not a waveform.")
    done = site.run("scan", "sds", "--register", "--processes", 2)
    assert "25 read, 0 removed, 1 with problems" in done.stdout
    assert "notes.txt: it holds no whole miniSEED record" in done.stderr
    row = by("channel", site.report("availability", DAY, "2020-03-02")["channels"])[CODE]
    assert (row["availability_pct"], row["basis"]) == (50, "waveforms")
