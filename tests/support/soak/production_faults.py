"""The faults of an installation on PostgreSQL and Redis. `soak.site` is a `Production`."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from redis import Redis

from tests.support import servers
from tests.support.drill import until
from tests.support.production import LASTING
from tests.support.receivers import Receiver, Staller
from tests.support.soak.runner import DOWNTIME, NO_ANSWER, TRY_AGAIN, UNSOUND, Fault

QUICK_WORKERS = ("worker", "second worker")
# A lease is for 30 s, and is renewed every 10.
SHORTEST_LEASE_S = 20
PAGES = ["/healthz", "/readyz", "/metrics", "/api/v1/stations/", "/welcome/anyone/"]


def log_from_now(process):
    """Return a function that gives what the process has logged since this call."""
    before = len(process.output)
    return lambda: process.output[before:]


@contextmanager
def leases_may_run_out(soak):
    """If the database is away until a sender's lease ends, another may send its message again."""
    started = time.monotonic()
    yield
    if time.monotonic() - started > SHORTEST_LEASE_S:
        soak.allow_repeats()


def kill_the_web_process(soak):
    site = soak.site
    soak.raise_alarm_just_before()
    with site.import_under_way():
        site.running["web"].kill()
        soak.raise_alarms()
        soak.outlast_heartbeats()
        site.up("web")


def kill_the_workers_in_mid_task(soak):
    site = soak.site
    # No mail can repeat, since the server accepts none until the workers are dead.
    soak.allow_repeats(soak.webhook)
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
    assert set(site.sql("SELECT count(*) FROM reports_issue GROUP BY start")) == {(1,)}
    assert second.stop() == 0
    assert not site.reporting(second)


def kill_redis(soak):
    """It comes back empty, and the long worker has lost the tasks that it had fetched."""
    site = soak.site
    logged = log_from_now(site.running["long-worker"])
    with site.long_jobs_stuck():
        soak.raise_alarm_just_before()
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
    soak.raise_alarm_just_before()
    with leases_may_run_out(soak), site.import_under_way():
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
    soak.raise_alarm_just_before()
    with (
        leases_may_run_out(soak),
        servers.frozen(site.postgres.process),
        ThreadPoolExecutor(len(paths)) as pool,
    ):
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
    # Both the alarms and the report say why they wait.
    held_up = (
        "SELECT urgent FROM arraycenter_message"
        " WHERE state = 'waiting' AND error != '' GROUP BY urgent"
    )
    until(lambda: len(site.sql(held_up)) == 2)
    site.smtp.start()


def wait_for_the_sound_webhook(soak):
    """It is told in about the time that a silence takes to show, and waits for no timeout."""
    soak.outlast_silence()
    soak.wait_until_told(soak.webhook, within_s=2 * soak.heartbeat_s)


def silence_the_mail_server(soak):
    """It accepts connections, and then keeps every sender waiting."""
    smtp = soak.site.smtp
    smtp.stalled, smtp.stalling = 0, True
    with soak.unsound_recipients("mail", [f"{UNSOUND}{n}@example.org" for n in range(6)]):
        soak.raise_alarms()
        until(lambda: smtp.stalled >= 6)
        wait_for_the_sound_webhook(soak)
        smtp.stalling = False


def add_bad_webhooks(soak):
    """Some never answer, some answer without end, and one asks to be left alone for a while."""
    with (
        closing(Staller()) as silent,
        closing(Staller(b"HTTP/1.1 ", b" ")) as trickling,
        closing(Receiver()) as refusing,
    ):
        refusing.answers = [(429, {"Retry-After": "5"}, "Slow down")] * 100
        addresses = [f"{server.url}/{n}" for server in (silent, trickling) for n in range(4)]
        with soak.unsound_recipients("webhook", [*addresses, refusing.url]):
            soak.raise_alarms()
            until(lambda: silent.connections and trickling.connections and refusing.posts)
            wait_for_the_sound_webhook(soak)
            soak.wait_until_told()


def stop_the_tasks_for_long(soak):
    """Redis and beat are away. The stored time of the last task makes that three minutes."""
    site = soak.site
    site.running["beat"].kill()
    # A task that is still on its way would store the present time again.
    with Redis.from_url(site.redis.url) as broker:
        until(lambda: not broker.llen("quick"))
    servers.kill(site.redis.process)
    soak.raise_alarms()
    soak.outlast_silence()
    site.sql("UPDATE monitoring_taskpulse SET time = time - interval '3 minutes'")
    # Messages about downtimes are spaced out, so those of earlier rounds must not count.
    site.sql("UPDATE monitoring_downtime SET announced = announced - interval '2 days'")
    soak.ledger.expect_notice(*DOWNTIME, soak.step)
    site.redis.start()
    site.up("beat")
    soak.wait_until_told()
    listed = {news.topic for news in soak.webhook.news() if news.event == "meanwhile"}
    assert {topic for topic in soak.ledger.alarms if topic[1] == soak.metric} <= listed


BAD_DESTINATION = "The mail server, a webhook or a service is away, silent or slow"
FAULTS = [
    Fault("The web process or `serve` is killed", kill_the_web_process, answers=(NO_ANSWER,)),
    Fault("A worker is killed", kill_the_workers_in_mid_task),
    Fault("Beat is killed", kill_beat),
    Fault("Two beats run", run_two_beats),
    Fault("Redis is lost or emptied", kill_redis),
    Fault("PostgreSQL is away", kill_postgresql, answers=(TRY_AGAIN,)),
    Fault("PostgreSQL hangs", freeze_postgresql, answers=(TRY_AGAIN,)),
    Fault(BAD_DESTINATION, stop_the_mail_server),
    Fault(BAD_DESTINATION, silence_the_mail_server),
    Fault(BAD_DESTINATION, add_bad_webhooks),
    Fault("The tasks are down for over two minutes", stop_the_tasks_for_long),
]
