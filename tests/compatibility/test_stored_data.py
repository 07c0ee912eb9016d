"""The database and the backup that release 0.2.0 made open whole, and can be worked with."""

import json
import lzma
from contextlib import suppress
from zipfile import ZipFile

import pytest

from tests.compatibility.release import RELEASE, broken
from tests.support import servers
from tests.support.site import Site

BACKUP = RELEASE / "backup.zip"
# What a migration changes on purpose, as "table" or "table.column", each with its reason.
REWRITTEN = {
    "django_content_type.model": "Django follows a renamed model",
    "quality_noiseday.checks": "a noise check that compared nothing is taken back",
    "quality_noiseday.state": "such a day is unknown, and has not passed",
    "reports_issue.next_check": "issues made under earlier rules are reviewed at once",
}
# Models that were renamed together with their table, and their rows in the history.
RENAMED = {"monitoring.gcfstream": "monitoring.coderule"}
TABLES = {old.replace(".", "_"): new.replace(".", "_") for old, new in RENAMED.items()}
USES = ("models", "answers", "undo", "work")


def rows(archive, table):
    columns = json.loads(archive.read("manifest.json"))["tables"][table]["columns"]
    lines = archive.read(f"tables/{table}.jsonl").splitlines()
    return [dict(zip(columns, map(decoded, json.loads(line)), strict=True)) for line in lines]


def decoded(value):
    """A backup holds a JSON field as text, which the databases spell differently."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(ValueError):
            return json.loads(value)
    return value


def survives(old, new):
    """A row may gain columns, and a JSON object may gain keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and survives(value, new[key]) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(survives, old, new))
    return old == new or (isinstance(old, str) and (old, new) in RENAMED.items())


def changes(old, new, table):
    if table in REWRITTEN:
        return
    today = rows(new, TABLES.get(table, table))
    for row in rows(old, table):
        kept = {name: value for name, value in row.items() if f"{table}.{name}" not in REWRITTEN}
        same_id = [other for other in today if other.get("id") == row.get("id")]
        if not any(survives(kept, other) for other in same_id):
            now = same_id[0] if same_id else {}
            lost = [name for name in kept if not survives(kept[name], now.get(name))]
            yield f"{table} {row.get('id', row)} has lost or changed its {', '.join(lost)}"


def assert_whole(site):
    site.run("backup", "now.zip")
    with ZipFile(BACKUP) as old, ZipFile(site.folder / "now.zip") as new:
        manifest = json.loads(old.read("manifest.json"))
        faults = [fault for table in manifest["tables"] for fault in changes(old, new, table)]
        assert not faults, "\n".join(faults)
        for name in manifest["files"]:
            assert new.read(f"files/{name}") == old.read(f"files/{name}"), name


@pytest.mark.slow
def test_the_database_is_upgraded_whole_and_its_work_goes_on(tmp_path):
    site = Site(tmp_path)
    with ZipFile(BACKUP) as archive:
        archive.extractall(tmp_path / "unpacked")
    (tmp_path / "unpacked" / "files").rename(site.home)
    database = lzma.decompress((RELEASE / "arraycenter.sqlite3.xz").read_bytes())
    (site.home / "arraycenter.sqlite3").write_bytes(database)
    site.run("migrate")
    assert_whole(site)
    faults = broken(site, *USES)
    assert not faults, faults


def test_the_backup_is_restored_whole(site):
    site.run("restore", BACKUP)
    assert_whole(site)
    # On SQLite these are the rows that the test above has worked with.
    if servers.ON_POSTGRES:
        faults = broken(site, *USES)
        assert not faults, faults
