"""Each process says that it is alive, and a regular task proves that they work together."""

import os
import secrets
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import Error, connection
from django.db.models import QuerySet
from django.utils.crypto import salted_hmac

from arraycenter import __version__, times
from arraycenter.home import write_once
from system.models import SILENCE, LastSuccess, Process

EVERY_S = 10
# By the short name that commands and metrics use.
PARTS = {
    "web": "web server",
    "quick": "quick worker",
    "long": "long worker",
    "beat": "beat",
    "follower": "SeedLink follower",
}


def folder_id() -> str:
    """Return an id that is the same for all who share a data folder, wherever it is mounted."""
    path = settings.HOME / "folder-id"
    write_once(path, secrets.token_hex(16).encode(), path.with_suffix(".lock"))
    return str(path.read_text()[:32])


def key_fingerprint() -> str:
    return salted_hmac("presence", "", algorithm="sha256").hexdigest()[:16]


def running() -> QuerySet[Process]:
    return Process.objects.filter(seen__gt=times.now() - SILENCE)


def runs_here(part: str) -> bool:
    return any(
        PARTS[part] in process.parts for process in running().filter(host=socket.gethostname())
    )


def report_alive(parts: Sequence[str], leaving: threading.Event) -> None:
    """Refresh this process's row every ten seconds until `leaving` is set, and then delete it."""
    host, pid = socket.gethostname(), os.getpid()
    facts = {
        "parts": [part for part in PARTS.values() if part in parts],
        "version": __version__,
        "key": key_fingerprint(),
        "started": times.now(),
    }
    if not facts["parts"]:
        return  # The upkeep process of a long worker, which counts as part of that worker.
    while not leaving.is_set():
        wait = 1
        # A failure needs no report: the row grows stale, and the checks then call it silent.
        with suppress(Error, OSError):
            fresh = facts | {"folder": folder_id(), "seen": times.now()}
            Process.objects.update_or_create(host=host, pid=pid, defaults=fresh)
            wait = EVERY_S
        connection.close()
        leaving.wait(wait)
    with suppress(Error):
        Process.objects.filter(host=host, pid=pid).delete()
    connection.close()


def make_round() -> None:
    """Record that beat, the broker, a worker and the database work, and forget dead processes."""
    LastSuccess.note("round")
    Process.objects.filter(seen__lt=times.now() - timedelta(hours=1)).delete()
