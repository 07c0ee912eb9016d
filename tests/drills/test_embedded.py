"""`serve` alone, on SQLite. The drills share one installation, and each leaves it whole."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import pytest

from arraycenter.service import WEB_THREADS
from tests.support import servers
from tests.support.drill import Drill, until
from tests.support.site import Site


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with (
        closing(servers.Smtp()) as smtp,
        closing(Drill(tmp_path_factory.mktemp("drill"), smtp)) as made,
    ):
        made.server = made.serve()
        made.furnish()
        yield made


@pytest.fixture
def site(installation):
    installation.flows()
    installation.answers.clear()
    return installation


def test_serve_is_killed_in_an_import_and_in_a_delivery(site):
    site.smtp.stalling = True
    site.raise_alarm()
    site.subscribe()
    until(lambda: site.smtp.stalled)
    station, text = site.status_file(40_000)
    # So much does not fit SQLite's cache, and reaches the log before the commit.
    log = site.home / "arraycenter.sqlite3-wal"
    until(lambda: site.sql("PRAGMA wal_checkpoint(TRUNCATE)")[0][0] == 0)
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(site.post, "/api/v1/ingest/status/", text.encode())
        until(lambda: sent.done() or text[15:25].encode() in log.read_bytes())
        site.server.kill()
    site.smtp.stalling = False
    assert len(site.stored(station)) in ([40_000] if sent.result() == 200 else [0, 40_000])
    assert site.sql("PRAGMA integrity_check") == [("ok",)]
    # Spare the half minute that the dead process's leases have left.
    site.sql("UPDATE arraycenter_job SET lease = created WHERE lease IS NOT NULL")
    site.server = site.serve(port=site.port)
    site.balance()


def test_a_long_import_beside_live_traffic_locks_nobody_out(site):
    station, text = site.status_file(50_000)
    (site.folder / "long.csv").write_text(text)
    importing = site.start("ingest", "status", "long.csv")
    site.raise_alarm()
    site.subscribe()
    assert importing.popen.wait(600) == 0
    assert len(site.stored(station)) == 50_000
    site.balance()
    assert set(site.answers) == {(200, None)}
    assert not any("is locked" in process.output for process in site.processes)


def test_reading_goes_on_while_a_writer_has_the_database(site):
    body = json.dumps(site.message("XX.S9", 0, n=0))
    with site.connect() as writer:
        writer.execute("BEGIN IMMEDIATE")
        waiting = [HTTPConnection("127.0.0.1", site.port) for _ in range(2 * WEB_THREADS)]
        for client in waiting:
            client.request("POST", "/api/v1/status/", body, {"Authorization": f"Bearer {site.key}"})
        for path in ("/healthz", "/readyz", "/metrics", "/api/v1/alarms/"):
            assert (path, site.request("GET", path, site.key)[0]) == (path, 200)
    for client in waiting:
        with closing(client):
            assert client.getresponse().status == 200
    site.balance()


def test_a_backup_under_load_is_one_moment(site, tmp_path):
    site.backs_up_consistently(Site(tmp_path))
    site.balance()
    assert set(site.answers) == {(200, None)}
    assert "Traceback" not in site.server.output
