"""The compose file's commands as local processes, on PostgreSQL, Redis and SMTP of their own.

The drills share one installation, and each leaves it whole.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import pytest
import yaml
from redis import Redis

from tests.support import servers
from tests.support.drill import Drill, until
from tests.support.site import ROOT, Site

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
LASTING = ["web", "worker", "long-worker", "beat", "follower"]


class Production(Drill):
    def __init__(self, folder, smtp, postgres, redis):
        super().__init__(folder, smtp, DATABASE_URL=postgres.url, REDIS_URL=redis.url)
        self.postgres, self.redis, self.running = postgres, redis, {}
        self.port = servers.free_port()

    def local(self, command):
        """Only the address differs: loopback, and a port that is free."""
        return [w.replace("8000", str(self.port)).replace("0.0.0.0", "127.0.0.1") for w in command]

    def up(self, name, label=None):
        program, *arguments = self.local(SERVICES[name]["command"])
        assert program == "arraycenter"
        self.running[label or name] = self.start(*arguments)
        return self.running[label or name]

    def healthy(self, name):
        _, program, *arguments = self.local(SERVICES[name]["healthcheck"]["test"])
        command = {"python": [sys.executable], "arraycenter": self.program}[program]
        env = self.env | {"no_proxy": "*"}
        return not subprocess.run([*command, *arguments], env=env, capture_output=True).returncode

    def reporting(self, process):
        return self.sql(f"SELECT 1 FROM system_process WHERE pid = {process.popen.pid}")

    @contextmanager
    def long_jobs_stuck(self):
        """Meanwhile the long worker is full, and has fetched more than it can start."""
        ours = "SELECT 1 FROM arraycenter_job WHERE name = 'forget-archive'"
        with self.connect() as holder, Redis.from_url(self.redis.url) as broker:
            holder.execute("BEGIN; LOCK waveforms_file")
            self.sql(
                "INSERT INTO arraycenter_job (name, arguments, long, created, due, attempts, error)"
                """ SELECT 'forget-archive', '{"path": "/none"}', true, now(), now(), 0, ''"""
                " FROM generate_series(1, 6)"
            )
            until(lambda: len(self.sql(f"{ours} AND lease > now()")) == 2)
            until(lambda: any(b'"long"' in task for task in broker.hvals("unacked")))
            yield
        until(lambda: not self.sql(ours))

    @contextmanager
    def import_under_way(self):
        """Meanwhile an import has written its readings, and waits for a table that we hold."""
        station, text = self.status_file(500)
        with ThreadPoolExecutor() as pool, self.connect() as holder:
            holder.execute("BEGIN; LOCK arraycenter_change")
            sent = pool.submit(self.post, "/api/v1/ingest/status/", text.encode())
            until(
                lambda: self.sql(
                    "SELECT 1 FROM pg_locks w JOIN pg_locks h USING (pid) WHERE NOT w.granted"
                    " AND h.relation = 'monitoring_reading'::regclass"
                    " AND h.mode = 'RowExclusiveLock'"
                )
            )
            yield
        assert sent.result() != 200
        assert self.stored(station) == []
        until(lambda: self.post("/api/v1/ingest/status/", text.encode()) == 200)
        assert len(self.stored(station)) == 500


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with ExitStack() as stack:
        try:
            parts = [
                stack.enter_context(closing(kind()))
                for kind in (servers.Smtp, servers.Postgres, servers.Redis)
            ]
        except servers.Missing as error:
            pytest.skip(str(error))
        made = stack.enter_context(closing(Production(tmp_path_factory.mktemp("drill"), *parts)))
        assert made.up("migrate").popen.wait(300) == 0
        started = [made.up(name) for name in LASTING] + [made.up("worker", "second worker")]
        until(lambda: all(map(made.reporting, started)))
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
    lasting = {name: site.running[name] for name in LASTING}
    assert [name for name, process in lasting.items() if process.popen.poll() is not None] == []
    site.close()
    assert {name: p.popen.returncode for name, p in lasting.items()} == dict.fromkeys(LASTING, 0)
    assert not any(map(site.reporting, lasting.values()))
    assert "Traceback" not in lasting["web"].output
