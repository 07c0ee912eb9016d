"""Real servers of the tests' own, on loopback."""

import asyncio
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from pathlib import Path

import psycopg
import redis
from aiosmtpd.controller import Controller

ON_POSTGRES = os.environ.get("TEST_DATABASE") == "postgresql"


class Missing(Exception):
    """A server that this machine doesn't have."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(check, seconds=60):
    """What `check` returns once it is true. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.05)
    return result


def kill(process):
    """kill -9 a process that we started, and the processes that it started."""
    process.send_signal(signal.SIGSTOP)
    children = _children(process)
    for pid in children:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.kill()
    process.wait()
    eventually(lambda: all(_status(pid)[0] in "ZX" for pid in children))


@contextmanager
def frozen(process):
    """Meanwhile a process that we started is stopped, as are the processes that it started."""
    process.send_signal(signal.SIGSTOP)
    eventually(lambda: _status(process.pid)[0] == "T")
    children = _children(process)
    try:
        for pid in children:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in [*children, process.pid]:
            os.kill(pid, signal.SIGCONT)


def _children(process):
    every = [int(path.name) for path in Path("/proc").glob("[0-9]*")]
    return [pid for pid in every if _status(pid)[1] == str(process.pid)]


def _status(pid):
    """A process's state and its parent."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return "X", ""


def create_database(server_url, template="template1"):
    name = f"site_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    return f"{server_url.rpartition('/')[0]}/{name}"


class Postgres:
    def __init__(self, durable=False):
        found = shutil.which("initdb") or max(
            Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
        )
        if not found:
            raise Missing("PostgreSQL's server programs are not installed")
        self.programs, self.durable = Path(found).resolve().parent, durable
        self.folder, self.port = tempfile.mkdtemp(prefix="arraycenter-pg-"), free_port()
        # PostgreSQL refuses to run as root.
        self.owner = {"cwd": "/"} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        if "user" in self.owner:
            shutil.chown(self.folder, "nobody")
        options = ["-U", "test", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(
            [self.programs / "initdb", self.folder, *options],
            check=True,
            capture_output=True,
            **self.owner,
        )
        self.url = f"postgresql://test@127.0.0.1:{self.port}/postgres"
        self.start()

    def start(self):
        options = [
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
            *([] if self.durable else ["-F"]),
        ]
        self.process = subprocess.Popen(
            [self.programs / "postgres", "-D", self.folder, *options],
            stderr=subprocess.DEVNULL,
            **self.owner,
        )
        eventually(self.answers)

    def answers(self):
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True

    def close(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)
        shutil.rmtree(self.folder)


class Redis:
    def __init__(self, *options):
        self.options = options
        if not shutil.which("redis-server"):
            raise Missing("redis-server is not installed")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(
            [*command, *self.options], stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir()
        )
        eventually(self.answers)

    def answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.ConnectionError:
            return False

    def close(self):
        self.process.kill()
        self.process.wait()


class Smtp:
    """Keeps what it receives. `answers` gives some recipients a reply other than acceptance.

    While `stalling`, it keeps senders waiting, and counts them in `stalled`.
    """

    def __init__(self, **options):
        self.port, self.options = free_port(), options
        self.url = f"smtp://127.0.0.1:{self.port}"
        self.received, self.recipients, self.answers = [], [], {}
        self.stalling, self.stalled = False, 0
        self.start()

    def start(self):
        self.controller = Controller(self, "127.0.0.1", self.port, ready_timeout=30, **self.options)
        self.controller.start()

    def close(self):
        if self.controller:
            self.controller.stop()
        self.controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.stalled += self.stalling
        while self.stalling:
            await asyncio.sleep(0.05)
        if address not in self.answers:
            envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.recipients.append(envelope.rcpt_tos)
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"
