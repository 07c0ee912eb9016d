"""The faults of an installation on PostgreSQL and Redis. `soak.site` is a `Production`."""

from concurrent.futures import ThreadPoolExecutor

from tests.support import servers
from tests.support.drill import until
from tests.support.production import LASTING
from tests.support.soak.runner import NO_ANSWER, TRY_AGAIN, Fault

QUICK_WORKERS = ("worker", "second worker")
PAGES = ["/healthz", "/readyz", "/metrics", "/api/v1/stations/", "/welcome/anyone/"]


def log_from_now(process):
    """Return a function that gives what the process has logged since this call."""
    before = len(process.output)
    return lambda: process.output[before:]


def kill_the_web_process(soak):
    site = soak.site
    with site.import_under_way():
        site.running["web"].kill()
        soak.raise_alarms()
        soak.outlast_heartbeats()
        site.up("web")


def kill_the_workers_in_mid_task(soak):
    site = soak.site
    site.smtp.stalled, site.smtp.stalling = 0, True
    soak.raise_alarms()
    until(lambda: site.smtp.stalled)
    for label in QUICK_WORKERS:
        site.running[label].kill()
    site.smtp.stalling = False
    assert site.sql("SELECT 1 FROM arraycenter_job WHERE lease IS NOT NULL AND NOT long")
    soak.hasten_leases()
    soak.outlast_silence()
    for label in QUICK_WORKERS:
        site.up("worker", label)
    until(lambda: all(site.reporting(site.running[label]) for label in QUICK_WORKERS))


def kill_beat(soak):
    site = soak.site
    site.running["beat"].kill()
    soak.raise_alarms()
    site.subscribe()
    soak.outlast_silence()
    site.up("beat")


def run_two_beats(soak):
    site = soak.site
    second = site.up("beat", "second beat")
    until(lambda: site.reporting(second))
    soak.raise_alarms()
    site.subscribe()
    soak.wait_until_told()
    until(lambda: all(site.mails().values()))
    assert site.sql("SELECT count(*) FROM reports_issue") == [(1,)]
    assert second.stop() == 0
    assert not site.reporting(second)


def kill_redis(soak):
    """It comes back empty, and the long worker has lost the tasks that it had fetched."""
    site = soak.site
    logged = log_from_now(site.running["long-worker"])
    with site.long_jobs_stuck():
        servers.kill(site.redis.process)
        soak.raise_alarms()
        site.subscribe()
        site.ingest("interruptions", "station,start,end\nXX.F1,1973-01-01,1973-01-02\n")
        soak.wait_for_intake()
        soak.outlast_silence()
        site.redis.start()
        until(lambda: "Cannot connect" in logged() or "Connection to broker lost" in logged())
        assert "Unrecoverable" not in logged()


def kill_postgresql(soak):
    site = soak.site
    with site.import_under_way():
        servers.kill(site.postgres.process)
        soak.raise_alarms()
        for path in PAGES:
            status, _, headers = site.exchange("GET", path, site.key)
            assert (path, status, headers["Retry-After"]) == (path, *TRY_AGAIN)
        until(lambda: site.answers[TRY_AGAIN] > 5)
        soak.outlast_heartbeats()
        site.postgres.start()
    site.subscribe()


def freeze_postgresql(soak):
    site = soak.site
    paths = PAGES * 6
    logs = {name: log_from_now(site.running[name]) for name in LASTING}
    with servers.frozen(site.postgres.process), ThreadPoolExecutor(len(paths)) as pool:
        soak.raise_alarms()
        answers = pool.map(lambda path: site.exchange("GET", path, site.key), paths)
        assert site.request("GET", "/static/arraycenter/icon.svg")[0] == 200
        assert {(status, headers["Retry-After"]) for status, _, headers in answers} == {TRY_AGAIN}
        until(lambda: site.answers[TRY_AGAIN] > 5)
        until(lambda: "Live data waits" in logs["follower"]())
        until(lambda: all("stopped answering" in logged() for logged in logs.values()))
        soak.outlast_heartbeats()
    soak.wait_until_told()
    assert logs["web"]().count("stopped answering") == 1
    assert "Service Unavailable" not in logs["web"]()
    assert not [name for name, logged in logs.items() if "Traceback" in logged()]


def stop_the_mail_server(soak):
    site = soak.site
    site.smtp.close()
    soak.raise_alarms()
    site.subscribe()
    soak.wait_until_told(soak.webhook)
    tried = "SELECT 1 FROM arraycenter_message WHERE state = 'waiting' AND attempts > 0"
    until(lambda: site.sql(tried))
    site.smtp.start()


FAULTS = [
    Fault("The web process or `serve` is killed", kill_the_web_process, answers=(NO_ANSWER,)),
    Fault("A worker is killed", kill_the_workers_in_mid_task, may_repeat=("webhook",)),
    Fault("Beat is killed", kill_beat),
    Fault("Two beats run", run_two_beats),
    Fault("Redis is lost or emptied", kill_redis),
    Fault("PostgreSQL is away", kill_postgresql, answers=(TRY_AGAIN,)),
    Fault("PostgreSQL hangs", freeze_postgresql, answers=(TRY_AGAIN,)),
    Fault("The mail server is away", stop_the_mail_server),
]
