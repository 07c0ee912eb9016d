import errno
import io
import json
import os

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from arraycenter.errors import Refusal
from seafloor.models import Correction
from tests.seafloor.campaign import CURRENT, shifts, version_2
from tests.support.records import take
from waveforms.models import Archive


@pytest.fixture
def raw(db, tmp_path):
    take("deployments", CURRENT)
    (tmp_path / "raw/2021").mkdir(parents=True)
    (path := tmp_path / "raw/2021/a.mseed").write_bytes(version_2())
    yield path
    assert path.read_bytes() == version_2()


def correct(*arguments):
    """Each file's state, and whether the command succeeded."""
    out, succeeded = io.StringIO(), True
    try:
        call_command("correct_clock", *map(str, arguments), format="json", stdout=out)
    except SystemExit:
        succeeded = False
    return [file["state"] for file in json.loads(out.getvalue())["files"]], succeeded


@pytest.mark.one_database
def test_a_folder_is_copied_with_its_layout_and_may_be_done_again(raw):
    root = raw.parents[1]
    (root / "notes.txt").write_text("Not data")
    assert correct(root, "--output", root / "out", "--dry-run") == (["skipped", "written"], True)
    assert not (root / "out").exists()
    assert correct(root, "--output", root / "out") == (["skipped", "written"], True)
    assert set(shifts(version_2(), (root / "out/2021/a.mseed").read_bytes())) == {-1}
    assert correct(root, "--output", root / "out") == (["skipped", "unchanged"], True)
    assert correct(root / "out", "--output", root / "twice") == (["skipped"], False)
    assert not list((root / "twice").iterdir())


def test_the_command_says_what_it_did(raw, tmp_path):
    call_command("correct_clock", raw, "--output", tmp_path / "out", stdout=(out := io.StringIO()))
    assert "a.mseed: written, 6 records moved by -1.0000 to -1.0000 s" in out.getvalue()


@pytest.mark.one_database
@pytest.mark.parametrize("way", ["same", "folder link", "link", "hard link", "dangling", "other"])
def test_no_file_is_ever_replaced(raw, tmp_path, way):
    out = raw.parent if way == "same" else tmp_path / "out"
    if way == "folder link":
        out.symlink_to(raw.parent)
    out.mkdir(exist_ok=True)
    target = out / raw.name
    {
        "link": lambda: target.symlink_to(raw),
        "hard link": lambda: target.hardlink_to(raw),
        "dangling": lambda: target.symlink_to(tmp_path / "nowhere"),
        "other": lambda: target.write_text("Someone's"),
    }.get(way, str)()
    assert correct(raw, "--output", out) == (["refused"], False)
    assert list(out.iterdir()) == [target]
    assert not (tmp_path / "nowhere").exists()
    assert way != "other" or target.read_text() == "Someone's"


def test_a_folder_is_not_its_own_output(raw):
    with pytest.raises(Refusal, match="holds the originals"):
        correct(raw.parent, "--output", raw.parent)


def test_a_file_that_fails_leaves_nothing_and_stops_no_other(raw, tmp_path):
    (raw.parent / "0.mseed").write_bytes(version_2() + version_2("2023-01-01"))
    assert correct(raw.parent, "--output", tmp_path / "out") == (["refused", "written"], False)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.mseed"]


def test_a_disk_without_hard_links_serves(raw, tmp_path, monkeypatch):
    def link(*_):
        raise OSError(errno.EPERM, "Not permitted")

    monkeypatch.setattr(os, "link", link)
    states = [correct(raw, "--output", tmp_path / "out")[0] for _ in range(2)]
    assert states == [["written"], ["unchanged"]]


def test_an_upload_is_corrected_downloaded_and_removed(
    raw, person, run_jobs, django_capture_on_commit_callbacks
):
    client = person("operator")
    files = [SimpleUploadedFile("a b.mseed", version_2()), SimpleUploadedFile("b", b"<b>")]
    run = client.post("/deployments/corrections/", {"files": files}).url
    run_jobs()
    page = client.get(run, follow=True)
    assert "1 refused, 1 written" in page.text
    made = Correction.objects.get()
    copy = client.get(f"{made.get_absolute_url()}files/1/").getvalue()
    assert set(shifts(version_2(), copy)) == {-1}
    assert client.get(f"{made.get_absolute_url()}files/2/").status_code == 404
    assert "a_b.mseed" in client.get("/deployments/corrections/").text
    with django_capture_on_commit_callbacks(execute=True):
        client.post(made.get_absolute_url())
    assert not made.folder.exists()
    assert not Correction.objects.exists()


def test_the_api_corrects_within_an_archive_only(raw, api, run_jobs, tmp_path):
    archive, client = Archive.objects.create(path=str(raw.parents[1])), api("operator")
    (raw.parents[1] / "away").symlink_to(tmp_path)

    def ask(**given):
        return client.post("/api/v1/clock-corrections/", given, format="multipart")

    for folder in ("..", str(tmp_path), "away", "absent"):
        assert "not in this archive" in ask(archive=archive.pk, folder=folder).json()["detail"]
    assert ask(folder="2021").status_code == 400
    run = ask(archive=archive.pk, folder="2021").json()["id"]
    run_jobs()
    (made,) = client.get(f"/api/v1/clock-corrections/?run={run}").json()["results"]
    assert (made["files"][0]["file"], made["files"][0]["most_s"]) == ("a.mseed", -1)
    copy = client.get(f"/api/v1/clock-corrections/{made['id']}/file/?number=1").getvalue()
    assert set(shifts(version_2(), copy)) == {-1}
