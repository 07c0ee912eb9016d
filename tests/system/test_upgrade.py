import shutil
import sqlite3
from contextlib import closing

from tests.support.site import Site


def test_an_upgrade_on_sqlite_first_keeps_a_copy(tmp_path, migrated):
    site = Site(tmp_path)
    shutil.copytree(migrated.home, site.home)
    site.token("viewer")
    assert not (site.home / "backups").exists()
    for command in (["token", "list"], ["migrate"]):
        for table in ("system_mark", "system_process", "system_failingschedule"):
            site.sql(f"DROP TABLE {table}")
        site.sql("DELETE FROM django_migrations WHERE app = 'system'")
        said = site.run(*command).stderr
        [copy] = (site.home / "backups").iterdir()
        assert str(copy) in said
        with closing(sqlite3.connect(copy)) as old:
            assert old.execute("SELECT name FROM arraycenter_token").fetchall() == [("viewer",)]
            assert not old.execute(
                "SELECT 1 FROM sqlite_master WHERE name = 'system_mark'"
            ).fetchall()
        assert site.sql("SELECT * FROM system_mark") == []
        copy.unlink()


def test_older_code_refuses_a_newer_database(site):
    site.sql(
        "INSERT INTO django_migrations (app, name, applied)"
        " VALUES ('stations', '0099_later', '2030-01-01')"
    )
    for command in ("token list", "migrate", "serve --port 0", "backup copy.zip"):
        done = site.run(*command.split(), check=False)
        assert (done.returncode, "newer version" in done.stderr) == (1, True), command
