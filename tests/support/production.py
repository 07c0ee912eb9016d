"""The compose file's commands as local processes, on PostgreSQL, Redis and SMTP of their own."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import pytest
import yaml
from redis import Redis

from tests.support import servers
from tests.support.drill import Drill, until
from tests.support.site import ROOT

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

    def stops_in_good_order(self):
        """Every service has lived until now, and ends cleanly when it is asked to."""
        lasting = {name: self.running[name] for name in LASTING}
        assert [name for name, process in lasting.items() if process.popen.poll() is not None] == []
        self.close()
        exits = {name: process.popen.returncode for name, process in lasting.items()}
        assert exits == dict.fromkeys(LASTING, 0)
        assert not any(map(self.reporting, lasting.values()))
        assert "Traceback" not in lasting["web"].output


@contextmanager
def running_production(folder, **env):
    """Yield an empty installation with every service up, and a second quick worker."""
    with ExitStack() as stack:
        try:
            parts = [
                stack.enter_context(closing(kind()))
                for kind in (servers.Smtp, servers.Postgres, servers.Redis)
            ]
        except servers.Missing as error:
            pytest.skip(str(error))
        made = stack.enter_context(closing(Production(folder, *parts)))
        made.env |= env
        assert made.up("migrate").popen.wait(300) == 0
        started = [made.up(name) for name in LASTING] + [made.up("worker", "second worker")]
        until(lambda: all(map(made.reporting, started)))
        yield made
