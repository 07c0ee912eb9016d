"""The waits that a new user meets, each beside the least that it could be."""

import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager

from benchmarks.harness import compare, seconds
from tests.support.servers import Postgres, create_database
from tests.support.site import LASA, LASA_KINDS, Site


def python(code):
    return lambda: seconds(lambda: subprocess.run([sys.executable, "-c", code], check=True))


@contextmanager
def empty_site(server=None):
    with tempfile.TemporaryDirectory() as folder, closing(Site(folder)) as site:
        if server:
            site.env["DATABASE_URL"] = create_database(server.url)
            site.run("migrate")
        yield site


def timed(run, server=None):
    with empty_site(server) as site:
        return seconds(lambda: run(site))


def ingest(site):
    for kind in LASA_KINDS:
        site.run("ingest", kind, LASA / f"{kind}.csv")


def idle(site):
    for _ in LASA_KINDS:
        site.run("token", "list")


if __name__ == "__main__":
    compare(
        "--help (budget 1 s)",
        lambda: timed(lambda s: s.run("--help")),
        "bare Python",
        python("pass"),
        9,
    )
    with closing(Postgres(durable=True)) as postgres:
        for name, server in (("SQLite", None), ("PostgreSQL", postgres)):
            compare(
                f"The LASA record into {name} (budget 10 s)",
                lambda server=server: timed(ingest, server),
                "five commands that store nothing",
                lambda server=server: timed(idle, server),
            )
    compare(
        "The demo ready (budget 20 s)",
        lambda: timed(lambda site: site.serve("--demo")),
        "an empty service ready",
        lambda: timed(lambda site: site.serve()),
    )
