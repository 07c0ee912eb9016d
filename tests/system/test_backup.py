import json
import re
from contextlib import suppress
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from system.backup import create, layout, restore
from tests.support.servers import create_database
from tests.support.site import ROOT, Site
from tests.system.make_backup import BACKUP, NOTE

LOAD_DEMO = """
    from arraycenter import database
    from arraycenter.models import Job
    from dashboard.demo import start

    database.prepare()
    start.load()
    Job.objects.create(name="its id is not to be used again").delete()
"""
SAVE_AND_REPORT = """
    import json
    from datetime import date, timedelta
    from django.conf import settings
    from reports.hooks import report_kinds
    from system.backup.create import save
    from tests.support.records import report

    save(settings.HOME / "saved.zip")
    period = [str(date.today() - timedelta(days)) for days in (60, 2)]
    print(json.dumps({kind: report(kind, *period) for kind in report_kinds.names()}))
"""


def members(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def altered(folder, change):
    """A copy of the committed backup, with good checksums, after `change(members, manifest)`."""
    content = members(BACKUP)
    manifest = json.loads(content["manifest.json"])
    change(content, manifest)
    with ZipFile(folder / "altered.zip", "w", ZIP_DEFLATED) as archive:
        for name, data in (content | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return folder / "altered.zip"


def contents(path):
    """Without what the databases may differ in: the order of rows, and the spelling of JSON."""

    def plain(value):
        if isinstance(value, str) and value.startswith(("{", "[")):
            with suppress(ValueError):
                return json.loads(value)
        return value

    def rows(data):
        found = [list(map(plain, json.loads(line))) for line in data.splitlines()]
        return sorted(found, key=lambda row: repr(row[:3]))

    found = members(path)
    manifest = json.loads(found.pop("manifest.json"))
    whole = {name: rows(data) if "tables/" in name else data for name, data in found.items()}
    return whole | {"ids": {name: t["last_id"] or 0 for name, t in manifest["tables"].items()}}


def test_the_committed_backup_opens_whole(site):
    site.run("restore", BACKUP)
    for name, table in restore.verify(BACKUP).tables.items():
        assert (name, site.sql(f"SELECT count(*) FROM {name}")) == (name, [(table.rows,)])
    found = site.python("""
        from arraycenter.models import Import, Message
        from maintenance.models import Attachment
        from monitoring.models import Reading
        from stations.models import Station
        from tests.support.records import report, take

        first = Reading.objects.filter(series__metric="battery_voltage").earliest("time")
        print(first.time.microsecond, first.value, Station.objects.get(code="XX.A0").name)
        print(Attachment.objects.get().path.read_bytes().hex())
        print(all(one.path.stat().st_size == one.size for one in Import.objects.all()))
        print(b"Subject: Hello" in bytes(Message.objects.get().content))
        print(report("availability", "1973-06-01", "1973-07-01")["stations"][0]["availability_pct"])
        print(take("status", "time,station,door\\n1973-06-02T00:01:00Z,XX.A0,shut").unchanged)
        print(take("inventory", "network,station\\nXX,C2").created)
    """)
    expected = ["1 12.100000000000001 Ångström 山", NOTE.hex(), "True", "True", "90.0", "1", "1"]
    assert found.splitlines() == expected


@pytest.mark.drill
def test_the_demo_moves_from_sqlite_to_postgresql_unchanged(tmp_path, postgres):
    small = Site(tmp_path)
    large = Site(tmp_path, DATABASE_URL=create_database(postgres))
    large.env["ARRAYCENTER_HOME"] = str(tmp_path / "other")
    first, second = small.home / "saved.zip", tmp_path / "other" / "saved.zip"
    before = json.loads(small.python(LOAD_DEMO + SAVE_AND_REPORT))
    assert first.stat().st_mode & 0o077 == 0
    large.run("restore", first)
    after = json.loads(large.python(SAVE_AND_REPORT))
    assert contents(second) == contents(first)
    assert before["availability"]["channels"]
    assert after == before


def test_a_restore_is_whole_or_nothing_and_replaces_only_when_told(site, tmp_path):
    def orphan(content, manifest):
        content["tables/stations_station.jsonl"] = b""
        manifest["tables"]["stations_station"]["rows"] = 0

    site.token("viewer")
    files = sorted(site.home.rglob("*/*"))
    assert "--replace" in site.run("restore", BACKUP, check=False).stderr
    failed = site.run("restore", "--replace", altered(tmp_path, orphan), check=False)
    assert "Nothing was restored" in failed.stderr
    assert site.sql("SELECT name FROM arraycenter_token") == [("viewer",)]
    assert sorted(site.home.rglob("*/*")) == files

    def older(content, manifest):
        manifest["migrations"] = [key for key in manifest["migrations"] if key[0] != "dashboard"]
        manifest["tables"] = {n: t for n, t in manifest["tables"].items() if "dashboard" not in n}

    site.run("restore", "--replace", altered(tmp_path, older))
    assert site.sql("SELECT name FROM arraycenter_token") == []
    assert site.sql("SELECT count(*) FROM dashboard_snapshot") == [(0,)]
    assert site.sql("SELECT count(*) FROM stations_station") == [(2,)]


@pytest.mark.slow
def test_a_ruined_database_is_set_aside_and_a_lost_file_is_named(tmp_path):
    site = Site(tmp_path)
    site.home.mkdir()
    (site.home / "arraycenter.sqlite3").write_bytes(b"ruined" * 1000)
    site.run("restore", "--replace", BACKUP)
    assert [path.stat().st_size for path in site.home.glob("*.damaged-*")] == [6000]
    next(site.home.glob("attachments/*")).unlink()
    assert "such as attachments/" in site.run("backup", "again.zip").stderr
    with pytest.raises(Refusal, match="is not a backup"):
        create.save(site.home / "arraycenter.sqlite3")


def test_a_backup_replaces_neither_a_foreign_zip_nor_data_with_nothing(site, tmp_path):
    with ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("manifest.json", "{}")
    with pytest.raises(Refusal, match="is not a backup"):
        create.save(tmp_path / "other.zip")
    (nightly := tmp_path / "nightly.zip").write_bytes(BACKUP.read_bytes())
    assert "was not replaced" in site.run("backup", nightly, check=False).stderr
    assert nightly.read_bytes() == BACKUP.read_bytes()
    assert "holds no data" in site.run("backup", "new.zip").stderr
    site.token("viewer")
    site.run("backup", nightly)
    assert restore.verify(nightly).tables["arraycenter_token"].rows == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda _, manifest: manifest.update(format=2), "newer format"),
        (
            lambda _, manifest: manifest["migrations"].append(["stations", "0099"]),
            "made by a newer",
        ),
        (lambda _, manifest: manifest["files"].update({"mail/../../x": 0}), "no backup holds"),
        (lambda _, manifest: manifest.pop("tables"), "damaged"),
        (lambda content, _: content.pop("tables/monitoring_reading.jsonl"), "damaged"),
        (lambda content, _: content.update({"tables/monitoring_reading.jsonl": ""}), "0 of 4 rows"),
    ],
)
def test_what_is_not_a_whole_backup_of_ours_is_refused(tmp_path, change, cause):
    with pytest.raises(Refusal, match=cause):
        restore.verify(altered(tmp_path, change))


@settings(max_examples=40)
@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_damage_is_refused_unless_it_changes_nothing(tmp_path, place, cut):
    data = bytearray(BACKUP.read_bytes())
    data[at := int(place * len(data))] ^= 0xFF
    (path := tmp_path / "damaged.zip").write_bytes(data[:at] if cut else data)
    try:
        restore.verify(path)
    except Refusal:
        return
    assert members(path) == members(BACKUP)


def test_every_folder_that_the_code_writes_to_is_kept_or_known_to_be_left_out():
    sources = [path for app in ROOT.glob("*/apps.py") for path in app.parent.rglob("*.py")]
    names = {n for p in sources for n in re.findall(r'HOME\)? / "([\w-]+)"', p.read_text())}
    left_out = {
        "address",
        "backups",
        "corrected",
        "folder-id",
        "simulated-archive",
        "simulated-array",
    }
    assert names - left_out == set(layout.FOLDERS)
