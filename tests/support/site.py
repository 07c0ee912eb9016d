"""An installation driven from outside, as its users drive it: by command and over HTTP."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import psycopg

from tests.support.servers import eventually, free_port, kill

ROOT = Path(__file__).parents[2]
LASA = ROOT / "examples" / "lasa"
LASA_KINDS = ["inventory", "tolerances", "interruptions", "work-orders", "calibrations"]


class Process:
    def __init__(self, command, env, log):
        self.log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                command, env=env, stdout=file, stderr=subprocess.STDOUT, cwd=log.parent
            )

    @property
    def output(self):
        return self.log.read_text()

    def wait_for(self, pattern):
        def found():
            assert self.popen.poll() is None, self.output
            return re.search(pattern, self.output)

        return eventually(found, 120)[0]

    def kill(self):
        kill(self.popen)

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        try:
            return self.popen.wait(60)
        finally:
            self.popen.kill()


class Site:
    def __init__(self, folder, program=(sys.executable, ROOT / "manage.py"), **env):
        self.folder, self.program, self.processes = Path(folder), program, []
        self.home = self.folder / "home"
        inherited = {
            k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "PYTHONDONTWRITE"))
        }
        self.env = inherited | {"ARRAYCENTER_HOME": str(self.home)} | env

    def run(self, *arguments, check=True):
        command = [*self.program, *map(str, arguments)]
        done = subprocess.run(
            command, env=self.env, capture_output=True, text=True, timeout=300, cwd=self.folder
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == 0 or not check, done.stderr
        return done

    def start(self, *arguments):
        log = self.folder / f"process-{len(self.processes)}.log"
        self.processes.append(Process([*self.program, *map(str, arguments)], self.env, log))
        return self.processes[-1]

    def serve(self, *arguments, port=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        process = self.start("serve", "--port", self.port, *arguments)
        process.wait_for("Press Ctrl-C")
        return process

    def python(self, code):
        """What this code prints, run inside the installation."""
        return self.run("shell", "--no-imports", "-c", textwrap.dedent(code)).stdout

    def sql(self, statement):
        with self.connect() as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def connect(self):
        if "DATABASE_URL" in self.env:
            return closing(psycopg.connect(self.env["DATABASE_URL"], autocommit=True))
        path = self.home / "arraycenter.sqlite3"
        return closing(sqlite3.connect(path, timeout=120, isolation_level=None))

    def token(self, role):
        return self.run("token", "create", role, "--role", role).stdout.strip()

    def report(self, kind, start, end):
        return json.loads(
            self.run("report", kind, "--from", start, "--to", end, "--format", "json").stdout
        )

    def request(self, method, path, token="", body=None):
        """The status and the body, decoded if it is JSON."""
        return self.exchange(method, path, token, body)[:2]

    def exchange(self, method, path, token="", body=None):
        """The same, and the headers."""
        content = body if isinstance(body, bytes | None) else json.dumps(body)
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(
                method, path, content, {"Authorization": f"Bearer {token}"} if token else {}
            )
            response = connection.getresponse()
            is_json = "json" in response.getheader("Content-Type", "")
            answer = json.load(response) if is_json else response.read()
            return response.status, answer, response.headers

    def close(self):
        for process in self.processes:
            if process.popen.poll() is None:
                process.kill()
