"""Watched folders."""

import errno
import os
from datetime import timedelta
from pathlib import Path

import pytest

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from arraycenter.models import Import, Job
from remote import kind_detection, received_files, sources
from remote.folders import directory, polling
from remote.models import Arrival, Folder
from tests.security import awkward
from tests.support.records import TESTER, take

pytestmark = pytest.mark.usefixtures("array")


def status(volts=12.5, station="XX.A0"):
    return f"time,station,volts\n2026-01-05T10:00Z,{station},{volts}\n"


class Drop:
    def __init__(self, root):
        self.root, self.folder = root, Folder(path=str(root), settle_s=0)
        sources.save_folder(self.folder, TESTER)

    def put(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
        return path

    def look(self, **settings):
        Folder.objects.update(**settings)
        polling.poll(self.folder.pk)
        self.folder.refresh_from_db()

    def files(self):
        """By path, less the folder of the day."""
        found = (p for p in self.root.rglob("*") if p.is_symlink() or not p.is_dir())
        places = {p.relative_to(self.root).parts: p for p in found}
        return {"/".join(n for n in parts if n[:2] != "20"): p for parts, p in places.items()}


@pytest.fixture
def drop(tmp_path):
    (tmp_path / "drop").mkdir()
    return Drop(tmp_path / "drop")


def test_a_file_is_taken_once_it_has_stopped_changing(drop, later, stored):
    def upload(text):
        os.utime(drop.put("a.csv", text), (1e9, 1e9))

    for name in ("b.csv.part", ".b.csv.Xy12Zq", "b.FILEPART", ".~tmp~/b.csv"):
        drop.put(name, status(1))
    upload(status()[:-3])
    drop.look(settle_s=60)
    later(seconds=61)
    upload(status())
    drop.look()
    later(seconds=59)
    drop.look()
    assert (stored(), drop.folder.waiting) == ([], 1)
    later(seconds=2)
    drop.look()
    assert (stored(), drop.folder.waiting) == ([("XX.A0", "volts", 12.5)], 0)
    assert (len(drop.files()), drop.files()["done/a.csv"].read_text()) == (5, status())
    assert not any((drop.root / ".taking").iterdir())


@pytest.mark.slow
@pytest.mark.one_database
def test_every_kind_of_table_is_known_by_its_columns():
    for kind, text in awkward.files().items():
        for content in (text.encode(), awkward.workbook(text)):
            assert kind_detection.kind_of(content, Options(), TESTER).name == kind
    for text, kind in {
        "# Logger 7\nDate;Site;Batt\n": "status",
        "station,reporting,next visit\n": "visits",
        '{"station": "A0"}': "status",
    }.items():
        assert kind_detection.kind_of(text.encode(), Options(), TESTER).name == kind
    with pytest.raises(Refusal, match="could be inventory or status"):
        kind_detection.kind_of(b"time,network,station,latitude,longitude\n", Options(), TESTER)


def test_the_station_comes_from_the_subfolder_or_else_the_setting(drop, stored):
    for folder, volts in {"": 1, "xx.b1/2026.005/": 2, "XX.NEW/": 3}.items():
        drop.put(f"{folder}a.csv", f"time,volts\n2026-01-05 11:00,{volts}\n")
    drop.look(station="XX.A0", timezone="Europe/Paris")
    assert stored() == [("XX.A0", "volts", 1), ("XX.B1", "volts", 2)]
    assert "'XX.NEW' is not in the inventory" in Arrival.objects.get(state="refused").result


@pytest.mark.one_database
def test_a_table_whose_headings_were_mapped_is_known_by_them(drop, stored):
    take(
        "status",
        "When,Where,v\n2026-01-05,A0,1\n",
        mapping=(("When", "time"), ("Where", "station")),
    )
    drop.put("a.csv", "When,Where,v\n2026-01-06,A0,2\n")
    drop.look()
    assert [value for *_, value in stored()] == [1, 2]


def test_a_stated_kind_admits_no_other(drop):
    drop.put("a.csv", "network,station\nXX,Z9\n")
    drop.look(kind="status")
    assert "lacks the column time" in drop.files()["refused/a.csv.reason.txt"].read_text()


@pytest.mark.one_database
def test_a_name_that_comes_again_overwrites_nothing(drop):
    for volts in (1, 2):
        drop.put("a.csv", status(volts))
        drop.look()
    drop.files()["done/a.csv"].with_name("a-3.csv").write_text("someone's own")
    drop.put("a.csv", status(3))
    drop.look()
    texts = sorted(path.read_text() for path in drop.files().values())
    assert texts == ["someone's own", status(1), status(2), status(3)]


def test_a_refused_file_is_tried_again(drop, person, api, run_jobs, stored):
    drop.put("a.csv", status(station="XX.Z9"))
    drop.put("gone.txt", "Nothing of ours.\n")
    drop.look()
    assert "line 2, column station" in drop.files()["refused/a.csv.reason.txt"].read_text()
    assert "2 files or mails were refused" in person("viewer").get("/wall/").text
    take("inventory", "network,station\nXX,Z9\n")
    drop.files()["refused/gone.txt"].unlink()
    person("operator").post("/remote/arrivals/retry/")
    run_jobs()
    assert stored() == [("XX.Z9", "volts", 12.5)]
    assert set(drop.files()) == {"done/a.csv", "refused/gone.txt.reason.txt"}
    listed = {a["name"]: a for a in api("viewer").get("/api/v1/arrivals/").json()["results"]}
    assert "no longer at" in listed["gone.txt"]["result"]
    assert api().post(f"/api/v1/arrivals/{listed['a.csv']['id']}/retry/").status_code == 400
    assert "1 done" in person("viewer").get("/remote/sources/").text
    assert "Try again" not in person("viewer").get("/remote/arrivals/").text


@pytest.mark.parametrize(
    ("owner", "step"),
    [(received_files, "import_file"), (polling, "_record"), (directory.WatchedDirectory, "file")],
)
def test_a_crash_or_a_rival_at_any_step_leaves_one_file_and_one_record(
    drop, monkeypatch, stored, owner, step
):
    real = getattr(owner, step)

    def crash(*_):
        raise SystemExit

    def overtaken(*arguments):
        monkeypatch.setattr(owner, step, real)
        drop.look()
        return real(*arguments)

    drop.put("a.csv", status())
    monkeypatch.setattr(owner, step, crash)
    with pytest.raises(SystemExit):
        drop.look()
    monkeypatch.setattr(owner, step, overtaken)
    drop.look()
    assert (list(drop.files()), drop.folder.error) == (["done/a.csv"], "")
    assert Arrival.objects.get().stored == Import.objects.get(kind="status")
    assert stored() == [("XX.A0", "volts", 12.5)]


def test_an_outage_is_no_refusal_and_a_fault_holds_up_no_other_file(drop, monkeypatch, stored):
    real, errors = received_files.ingest, [OSError(errno.ENOSPC, "full"), KeyError()]

    def failing(*arguments):
        if errors:
            raise errors.pop(0)
        return real(*arguments)

    monkeypatch.setattr(received_files, "ingest", failing)
    drop.put("a.csv", status(1))
    drop.put("b.csv", status(2))
    with pytest.raises(OSError, match="full"):
        drop.look()
    assert (Arrival.objects.count(), len(drop.files())) == (0, 2)
    drop.look()
    assert dict(Arrival.objects.values_list("name", "state")) == {
        "a.csv": "refused",
        "b.csv": "done",
    }
    assert stored() == [("XX.A0", "volts", 2)]


def test_links_are_never_followed(drop, tmp_path, stored):
    (outside := tmp_path / "outside").mkdir()
    (outside / "own.csv").write_text(status())
    (drop.root / "file.csv").symlink_to(outside / "own.csv")
    (drop.root / "folder").symlink_to(outside)
    (drop.root / "done").symlink_to(outside)
    os.mkfifo(drop.root / "pipe")
    drop.look()
    assert (stored(), Arrival.objects.filter(state="refused").count()) == ([], 3)
    drop.put("a.csv", status())
    drop.look()
    assert "done is a link" in drop.folder.error
    assert [path.name for path in outside.iterdir()] == ["own.csv"]
    (drop.root / "done").unlink()
    drop.look()
    assert ("done/a.csv" in drop.files(), drop.folder.error) == (True, "")


def test_awkward_files_are_filed(drop, settings):
    settings.MAX_FILE_BYTES = 2**20
    for name in (os.fsdecode(b"caf\xe9\n.csv"), "é" * 125 + ".csv", "=cmd/done"):
        drop.put(name, status())
    drop.put("empty", "")
    drop.put("large", "x" * (2**20 + 1))
    drop.look()
    refused = dict(Arrival.objects.filter(state="refused").values_list("name", "result"))
    assert refused == {"empty": "The file is empty", "large": "It is larger than 1 MB: split it"}
    assert sorted(name[:4] for name in drop.files()) == ["done"] * 3 + ["refu"] * 4


def test_a_missing_folder_is_shown_and_looked_at_again(drop, person, run_jobs):
    drop.root.rmdir()
    sources.queue_due_polls()
    assert Job.objects.filter(name="look-at-folder").count() == 1
    run_jobs()
    assert "Is it mounted?" in person("viewer").get("/remote/sources/").text
    assert "1 watched folder or mailbox has an error" in person("viewer").get("/wall/").text
    drop.root.mkdir()
    sources.queue_due_polls()
    run_jobs()
    assert Folder.objects.get().state == "active"


def test_only_a_folder_of_its_own_can_be_watched(drop, api, home, tmp_path):
    (drop.root / "inner").mkdir()
    for path, words in {
        "drop": "full path",
        tmp_path / "absent": "No such file",
        drop.root / "inner": "overlaps the watched folder",
        home: "overlaps the data folder",
    }.items():
        assert words in api().post("/api/v1/folders/", {"path": str(Path(path))}).json()["detail"]


def test_a_subfolder_may_have_a_station_s_bare_code(drop, stored):
    for subfolder in ("B1/2026", "a0"):
        drop.put(f"{subfolder}/soh.csv", "time,volts\n2026-01-05T10:00Z,12\n")
    drop.look()
    assert stored() == [("XX.B1", "volts", 12)]
    assert "subfolder named for" in Arrival.objects.get(state="refused").result
    drop.put("notes.txt", "Nothing, really\n")
    drop.look()
    assert "station" not in Arrival.objects.get(name="notes.txt").result


def test_a_folder_that_is_no_longer_looked_at_is_overdue(drop):
    drop.look()
    assert Folder.objects.get().state == "active"
    Folder.objects.update(looked=times.now() - timedelta(hours=2))
    assert Folder.objects.get().state == "overdue"


def test_advice_on_the_station_does_not_follow_the_files_own_words(drop):
    drop.put("soh.csv", "time,station,volts\n--station,A0,12\n")
    drop.look()
    result = Arrival.objects.get(state="refused").result
    assert "--station" in result
    assert "subfolder" not in result
