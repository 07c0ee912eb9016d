"""Following every server that is set up. Of several followers, one at a time holds each server."""

import logging
import secrets
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING

from django.db import Error, close_old_connections, connection
from django.db.models import Q

from arraycenter import times
from monitoring.alarms import outside
from waveforms.live import watch
from waveforms.models import Server, Session

if TYPE_CHECKING:
    from waveforms.live.link import Link, Packet

log = logging.getLogger(__name__)

EVERY_S = 5
LEASE = timedelta(seconds=60)
# A connection that is back within this time was no incident.
GRACE = timedelta(seconds=30)


@dataclass
class _Held:
    server: Server
    link: "Link"
    unstored: list["Packet"] = field(default_factory=list)


class Follower:
    def __init__(self) -> None:
        self.name = secrets.token_hex(16)
        self.held: dict[int, _Held] = {}

    def step(self) -> None:
        """Take up and give up servers, store what has arrived, and judge it."""
        servers = {s.pk: s for s in Server.objects.filter(enabled=True) if self._claim(s)}
        for pk, held in list(self.held.items()):
            if pk not in servers or _settings(servers[pk]) != _settings(held.server):
                # What is not stored yet is asked for again, from the saved numbers.
                self.held.pop(pk).link.end()
        for pk, server in servers.items():
            if pk not in self.held:
                self.held[pk] = _Held(server, _connect(server))
            self.held[pk].server = server
            try:
                self._attend(self.held[pk])
            except Error:
                raise
            except Exception:
                # Packets that we can't digest must not stop those behind them.
                log.exception("Following %s failed", server)
                self.held[pk].unstored = []

    def close(self) -> None:
        for held in self.held.values():
            held.link.end()
        self.held = {}
        Session.objects.filter(holder=self.name).update(lease=None, connected=None)

    def _claim(self, server: Server) -> bool:
        now = times.now()
        free = Q(holder=self.name) | Q(lease=None) | Q(lease__lte=now)
        sessions = Session.objects.filter(free, server=server)
        return bool(sessions.update(holder=self.name, lease=now + LEASE))

    def _attend(self, held: _Held) -> None:
        from waveforms.live import store

        server, condition, now = held.server, held.link.condition, times.now()
        # First what the database refused last time, and then what has arrived since.
        for _ in range(2 if held.unstored else 1):
            held.unstored = held.unstored or held.link.drain()
            if held.unstored:
                store.store(server, held.unstored)
                held.unstored = []
        heard = {"heard": condition.heard} if condition.heard else {}
        Session.objects.filter(server=server).update(
            connected=condition.connected,
            error=condition.error,
            protocol=held.link.protocol,
            **heard,
        )
        if condition.failing_since:
            if now - condition.failing_since >= GRACE:
                outside.open_incident(str(server), f"No data is arriving. {condition.error}.")
        elif condition.connected and condition.heard:
            outside.close_incident(str(server))
            settled = condition.heard - condition.connected >= timedelta(seconds=server.latency_s)
            watch.judge(server, condition.heard, settled)


def run(stopping: threading.Event) -> None:
    follower = Follower()
    try:
        while not stopping.is_set():
            try:
                close_old_connections()
                follower.step()
            except Error as error:
                log.warning("Live data waits for the database: %s", error)
            stopping.wait(EVERY_S)
    finally:
        with suppress(Error):
            follower.close()
        connection.close()


def _settings(server: Server) -> tuple[str, int, str, int]:
    return server.host, server.port, server.streams, server.latency_s


def _connect(server: Server) -> "Link":
    from waveforms.live.link import Link

    link = Link(*_settings(server), Session.objects.get(server=server).positions)
    link.start()
    return link
