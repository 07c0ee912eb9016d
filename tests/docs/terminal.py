"""Runs the manual's lines as a shell would, but with ArrayCenter inside the test's own process."""

import io
import os
import re
import shlex
import subprocess
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from wsgiref.simple_server import make_server

from django.apps import apps
from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command, get_commands, load_command_class
from django.core.management.color import no_style
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connection, transaction

SERVICE = "http://127.0.0.1:8000"
# These run until they are stopped, so they are only parsed. tests/drills runs them.
ENDLESS = {"serve", "worker", "beat", "follow"}


def lines(block):
    """Each command, with its continuations and without its comment."""
    found = (re.sub(r"(^|\s)# .*", "", line) for line in block.replace("\\\n", " ").splitlines())
    return [line.strip() for line in found if line.strip()]


def parser(name):
    module = name.replace("-", "_")
    return load_command_class(get_commands()[module], module).create_parser("arraycenter", name)


class Terminal:
    def __init__(self):
        # Imports are numbered from 1 in a new installation, and PostgreSQL rolls no number back.
        models = apps.get_app_config("arraycenter").get_models()
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), models):
                cursor.execute(statement)
        self.variables, self.empty = {}, transaction.savepoint()

    def run(self, line):
        """What the line prints."""
        if captured := re.fullmatch(r"(\w+)=\$\((.*)\)", line):
            self.variables[captured[1]] = self.run(captured[2]).strip()
            return ""
        if line.startswith("export ARRAYCENTER_HOME="):
            transaction.savepoint_rollback(self.empty)
            return ""
        program, *words = shlex.split(line)
        if program == "curl":
            return self.curl(line)
        assert program == "arraycenter", f"Neither run nor of a kind that can't be: {line}"
        return self.command(*words)

    def command(self, name, *words):
        if name in ENDLESS:
            parser(name).parse_args(words)
            return ""
        spelt = [
            p for word in words for p in (sorted(Path().glob(word)) if "*" in word else [word])
        ]
        with io.TextIOWrapper(io.BytesIO(), "utf-8") as out, redirect_stdout(out):
            call_command(name.replace("-", "_"), *map(str, spelt))
            out.flush()
            return out.buffer.getvalue().decode()

    def curl(self, line):
        """The request is answered in this thread, which alone sees the test's transaction."""
        assert line.count("://") == line.count(f"{SERVICE}/") == 1, line
        with make_server("127.0.0.1", 0, WSGIHandler()) as server, _connection_kept():
            server.timeout = 30
            own = line.replace(SERVICE, f"http://127.0.0.1:{server.server_port}")
            client = subprocess.Popen(
                ["bash", "-uc", f"{own} --silent --fail-with-body --noproxy '*' --max-time 60"],
                env=os.environ | self.variables,
                stdout=subprocess.PIPE,
                text=True,
            )
            server.handle_request()
            answer = client.communicate()[0]
        assert client.returncode == 0, f"{line}\n{answer}"
        return answer


@contextmanager
def _connection_kept():
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    try:
        yield
    finally:
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)
