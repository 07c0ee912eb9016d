"""The faults of plain `serve` on SQLite. Its process is `soak.site.server`."""

import resource

from tests.support.drill import until
from tests.support.soak.runner import NO_ANSWER, TRY_AGAIN, Fault


def kill_serve(soak):
    site = soak.site
    site.server.kill()
    soak.raise_alarms()
    soak.hasten_leases()
    soak.outlast_heartbeats()
    site.server = site.serve(port=site.port)


def fill_the_disk(soak):
    """A limit on the size of the server's files makes its writes fail as a full disk does."""
    site = soak.site
    station, text = site.status_file(5000)
    pid = site.server.popen.pid
    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (2**16, before[1]))
    try:
        until(lambda: site.answers[TRY_AGAIN] > 5)
        soak.raise_alarms()
        status, answer = site.request("POST", "/api/v1/ingest/status/", site.key, text.encode())
        assert (status, "disk is full" in answer["detail"]) == (503, True)
        assert site.request("GET", "/api/v1/stations/", site.key)[0] == 200
        soak.outlast_heartbeats()
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, before)
    assert site.stored(station) == []
    site.ingest("status", text)
    site.subscribe()
    assert site.sql("PRAGMA integrity_check") == [("ok",)]
    assert not [*site.home.rglob("*.partial")]


def import_for_long(soak):
    """A real import is soon over on a quick machine, so a writer of ours then takes its place."""
    site = soak.site
    station, text = site.status_file(50_000)
    (site.folder / "long.csv").write_text(text)
    importing = site.start("ingest", "status", "long.csv")
    site.subscribe()
    assert importing.popen.wait(600) == 0
    with site.connect() as writer:
        writer.execute("BEGIN IMMEDIATE")
        soak.raise_alarms()
        assert site.request("GET", "/api/v1/alarms/", site.key)[0] == 200
        soak.outlast_heartbeats()
    assert len(site.stored(station)) == 50_000
    assert not any("is locked" in process.output for process in site.processes)


FAULTS = [
    Fault(
        "The web process or `serve` is killed",
        kill_serve,
        answers=(NO_ANSWER,),
        may_repeat=("mail", "webhook"),
    ),
    Fault("The disk is full", fill_the_disk, answers=(TRY_AGAIN,)),
    Fault("A long import on SQLite", import_for_long),
]
