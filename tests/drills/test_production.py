"""The compose file's commands as local processes, on PostgreSQL, Redis and SMTP of their own.

The drills share one installation, and each leaves it whole.
"""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import servers
from tests.support.drill import until
from tests.support.production import LASTING, running_production
from tests.support.site import Site


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with running_production(tmp_path_factory.mktemp("drill")) as made:
        made.furnish()
        yield made


@pytest.fixture
def site(installation):
    installation.flows()
    installation.answers.clear()
    return installation


def test_every_service_passes_its_own_health_check(site):
    assert [name for name in LASTING if not site.healthy(name)] == []
    until(lambda: site.request("GET", "/readyz?all")[0] == 200)
    assert "2 running" in site.run("doctor").stdout
    assert (
        b'arraycenter_processes{part="quick"} 2.0' in site.request("GET", "/metrics", site.key)[1]
    )


def test_the_same_batch_from_many_clients_is_stored_once(site):
    site.alarms.append(station := "XX.F0")
    batch = [site.message(station, n, volts=9) for n in range(50)]
    with ThreadPoolExecutor(12) as pool:
        send = lambda _: site.request("POST", "/api/v1/status/", site.key, batch)  # noqa: E731
        answers = list(pool.map(send, range(12)))
    assert {status for status, _ in answers} == {200}
    assert sum(receipt["accepted"] for _, receipt in answers) == len(site.stored(station)) == 50
    site.balance()


def test_the_web_process_is_killed_in_an_import(site):
    site.raise_alarm()
    with site.import_under_way():
        site.running["web"].kill()
        site.up("web")
    site.balance()


def test_the_workers_are_killed_in_mid_task(site):
    site.smtp.stalling = True
    site.raise_alarm()
    until(lambda: site.smtp.stalled)
    for label in ("worker", "second worker"):
        site.running[label].kill()
    site.smtp.stalling = False
    # Spare the half minute that the dead workers' leases have left.
    assert site.sql(
        "UPDATE arraycenter_job SET lease = now() WHERE lease IS NOT NULL AND NOT long RETURNING id"
    )
    site.up("worker")
    site.up("worker", "second worker")
    site.balance()


def test_long_jobs_that_are_stuck_delay_no_alarm(site):
    with site.long_jobs_stuck():
        site.raise_alarm()
        site.balance()


def test_beat_is_killed_and_comes_back_as_two(site):
    site.running["beat"].kill()
    site.raise_alarm()
    site.subscribe()
    beats = [site.up("beat"), site.up("beat", "second beat")]
    until(lambda: all(map(site.reporting, beats)))
    site.raise_alarm()
    site.subscribe()
    site.balance()
    assert site.sql("SELECT count(*) FROM reports_issue") == [(1,)]
    assert beats[1].stop() == 0
    assert not site.reporting(beats[1])


def test_redis_is_killed_and_comes_back_empty(site):
    with site.long_jobs_stuck():
        site.raise_alarm()
        servers.kill(site.redis.process)
        site.raise_alarm()
        site.subscribe()
        site.ingest("interruptions", "station,start,end\nXX.F9,1973-01-01,1973-01-02\n")
        site.flows()
        site.redis.start()
        site.running["long-worker"].wait_for("Cannot connect|Connection to broker lost")
        assert "Unrecoverable" not in site.running["long-worker"].output
    site.balance()
    assert set(site.answers) == {(200, None)}


def test_postgresql_is_killed_in_an_import(site):
    site.raise_alarm()
    with site.import_under_way():
        servers.kill(site.postgres.process)
        for path in ("/healthz", "/readyz", "/metrics", "/api/v1/stations/", "/welcome/anyone/"):
            status, _, headers = site.exchange("GET", path, site.key)
            assert (path, status, headers["Retry-After"]) == (path, 503, "5")
        until(lambda: site.answers[503, "5"] > 5)
        site.postgres.start()
    site.raise_alarm()
    site.subscribe()
    site.balance()
    assert (None, None) not in site.answers


def test_postgresql_hangs(site):
    paths = ["/healthz", "/readyz", "/metrics", "/api/v1/stations/", "/welcome/anyone/"] * 6
    log_before = {name: len(site.running[name].output) for name in LASTING}

    def logged(name):
        return site.running[name].output[log_before[name] :]

    site.raise_alarm()
    with servers.frozen(site.postgres.process), ThreadPoolExecutor(len(paths)) as pool:
        answers = pool.map(lambda path: site.exchange("GET", path, site.key), paths)
        assert site.request("GET", "/static/arraycenter/icon.svg")[0] == 200
        assert {(status, headers["Retry-After"]) for status, _, headers in answers} == {(503, "5")}
        until(lambda: site.answers[503, "5"] > 5)
        until(lambda: "Live data waits" in logged("follower"))
        until(lambda: all("stopped answering" in logged(name) for name in LASTING))
    site.raise_alarm()
    site.balance()
    until(lambda: site.request("GET", "/readyz?all")[0] == 200)
    assert (None, None) not in site.answers
    assert logged("web").count("stopped answering") == 1
    assert "Service Unavailable" not in logged("web")
    assert not [name for name in LASTING if "Traceback" in logged(name)]


def test_the_mail_server_is_stopped(site):
    site.smtp.close()
    site.raise_alarm()
    site.subscribe()
    tried = "SELECT 1 FROM arraycenter_message WHERE state = 'waiting' AND attempts > 0"
    until(lambda: len(site.sql(tried)) == 2)
    site.smtp.start()
    site.balance()


def test_a_backup_under_load_is_one_moment(site, tmp_path):
    site.backs_up_consistently(Site(tmp_path))
    refused = site.run("restore", "--replace", site.folder / "backup.zip", check=False)
    assert "Stop it first" in refused.stderr
    site.balance()


def test_all_have_lived_through_it_and_stop_in_good_order(site):
    site.stops_in_good_order()
