"""The faults of plain `serve` on SQLite. Its process is `soak.site.server`."""

import os
import resource
import signal
import time
from itertools import count

from tests.support.drill import until
from tests.support.soak.runner import NO_ANSWER, TRY_AGAIN, Fault


def kill_serve(soak):
    site = soak.site
    soak.allow_repeats()
    soak.raise_alarm_just_before()
    site.server.kill()
    soak.raise_alarms()
    soak.hasten_leases()
    soak.outlast_heartbeats()
    site.server = site.serve(port=site.port)


def restart_in_a_loop(soak):
    """`serve` never listens for as long as the station that fell silent is allowed to be.

    It takes minutes of that to show the silence. So the first round restarts it only three times,
    and later rounds go on until its alarm opens.
    """
    site = soak.site
    soak.allow_repeats()
    soak.raise_alarms()
    for restarts in count(1):
        site.server.kill()
        soak.hasten_leases()
        site.server = site.serve(port=site.port)
        time.sleep(0.8 * soak.silence_allowed_s)
        silences = site.sql("SELECT 1 FROM monitoring_alarm WHERE metric = 'heartbeat'")
        if len(silences) == soak.steps or (soak.round == 1 and restarts == 3):
            break
        # docs/alarms.md promises an alarm within twelve allowances of listening.
        assert restarts < 60, "The restarts hide the silence."


def kill_the_child_in_mid_job(soak):
    site = soak.site
    slow = site.folder / "slow"
    slow.touch()
    run = site.start_pdf(2002)
    until(lambda: site.state(run) == "running")
    child = until(site.child)
    os.kill(child, signal.SIGKILL)
    soak.raise_alarms()
    assert site.request("GET", "/api/v1/alarms/", site.key)[0] == 200
    until(lambda: site.child() not in (None, child))
    slow.unlink()
    until(lambda: site.state(run) == "completed")


def run_a_job_that_ends_its_process(soak):
    site = soak.site
    too_large = site.folder / "too-large"
    too_large.touch()
    soak.ledger.expect_notice("opened", "Its process died 3 times", soak.step)
    run = site.start_pdf(2001)
    soak.raise_alarms()
    until(lambda: site.state(run) == "failed")
    soak.wait_until_told()
    too_large.unlink()
    (job,) = site.request("GET", "/api/v1/system/jobs/", site.key)[1]["results"]
    assert site.request("POST", f"/api/v1/system/jobs/{job['id']}/dismiss/", site.key)[0] == 204


def fill_the_disk(soak):
    """A limit on the size of the server's files makes its writes fail as a full disk does."""
    site = soak.site
    station, text = site.status_file(5000)
    soak.raise_alarm_just_before()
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
    Fault("The web process or `serve` is killed", kill_serve, answers=(NO_ANSWER,)),
    Fault("The service restarts in a loop", restart_in_a_loop, answers=(NO_ANSWER,)),
    Fault("The child process of `serve` is killed", kill_the_child_in_mid_job),
    Fault("A job keeps ending its process", run_a_job_that_ends_its_process),
    Fault("The disk is full", fill_the_disk, answers=(TRY_AGAIN,)),
    Fault("A long import on SQLite", import_for_long),
]
