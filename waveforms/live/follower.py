"""Following every server that is set up. Of several followers, one at a time holds each server."""

import logging
import secrets
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from django.db import Error, close_old_connections, connection
from django.db.models import Q

from arraycenter import database, times
from monitoring.alarms import incidents
from monitoring.models import Incident
from waveforms.live import delivery_periods, latency, refusals
from waveforms.models import Server, Session

if TYPE_CHECKING:
    from waveforms.live.link import LinkCondition, Packet, SeedLinkConnection
    from waveforms.live.negotiation import Refused

log = logging.getLogger(__name__)

EVERY_S = 5
LEASE = timedelta(seconds=60)
# A connection that is back within this time was no incident.
GRACE = timedelta(seconds=30)
FIRST_PACKET = timedelta(seconds=5)


@dataclass
class _FollowedServer:
    """A server that this follower holds. `recorded` is the list of refusals last put on record."""

    server: Server
    link: "SeedLinkConnection"
    unstored: list["Packet"] = field(default_factory=list)
    recorded: list["Refused"] | None = None


class Follower:
    """The links of one process. `step` is called every few seconds."""

    def __init__(self) -> None:
        self.name = secrets.token_hex(16)
        self.held: dict[int, _FollowedServer] = {}

    def step(self) -> None:
        """Take up and give up servers, store what has arrived, and judge it."""
        servers = {s.pk: s for s in Server.objects.filter(enabled=True) if self._claim(s)}
        for pk, followed in list(self.held.items()):
            if pk not in servers or _settings(servers[pk]) != _settings(followed.server):
                # What is not stored yet is asked for again, from the saved numbers.
                self.held.pop(pk).link.end()
        for pk, server in servers.items():
            if pk not in self.held:
                self.held[pk] = _FollowedServer(server, _connect(server))
            self.held[pk].server = server
            try:
                self._process(self.held[pk])
            except Error:
                raise
            except Exception:
                # Packets that we can't digest must not stop those behind them.
                log.exception("Following %s failed", server)
                self.held[pk].unstored = []

    def close(self) -> None:
        for followed in self.held.values():
            followed.link.end()
        self.held = {}
        Session.objects.filter(holder=self.name).update(lease=None, connected=None)

    def _claim(self, server: Server) -> bool:
        """Take or renew the lease on a server, and return whether this follower now holds it."""
        now = times.now()
        free = Q(holder=self.name) | Q(lease=None) | Q(lease__lte=now)
        sessions = Session.objects.filter(free, server=server)
        # One conditional UPDATE both tests and takes the lease, so two followers can't both win.
        return bool(sessions.update(holder=self.name, lease=now + LEASE))

    def _process(self, followed: _FollowedServer) -> None:
        # Read first, so that every packet that they speak of is stored before it is judged.
        condition, deliveries = followed.link.condition, dict(followed.link.deliveries.copy())
        _store(followed)
        _report(followed, condition)
        if deliveries:
            _judge(followed.server, deliveries)


def _store(followed: _FollowedServer) -> None:
    """Store what the database refused last time, and then what has arrived since."""
    from waveforms.live import store

    for _ in range(2 if followed.unstored else 1):
        followed.unstored = followed.unstored or followed.link.drain()
        if followed.unstored:
            store.store(followed.server, followed.unstored)
            followed.unstored = []


def _report(followed: _FollowedServer, condition: "LinkCondition") -> None:
    """Put the state of the link on record, and open or close the server's incidents."""
    server, refused = followed.server, followed.link.refused
    heard = {"heard": condition.heard} if condition.heard else {}
    Session.objects.filter(server=server).update(
        connected=condition.connected,
        error=condition.error,
        protocol=followed.link.protocol,
        **heard,
    )
    if refused is not None and refused is not followed.recorded:
        refusals.record(server, refused)
        followed.recorded = refused
    if _is_down(condition):
        incidents.open_or_update(
            Incident.Kind.SEEDLINK_SERVER,
            server.address,
            f"No data is arriving. {condition.error}.",
        )
    elif condition.heard and not condition.failing_since:
        incidents.close(Incident.Kind.SEEDLINK_SERVER, server.address)


def _is_down(condition: "LinkCondition") -> bool:
    """Return whether the link has been failing for `GRACE` or longer.

    A server that has just answered again gets time to send its first packet.
    """
    if condition.failing_since is None or condition.negotiating:
        return False
    now = times.now()
    if condition.connected and now - condition.connected < FIRST_PACKET:
        return False
    return now - condition.failing_since >= GRACE


def _judge(server: Server, deliveries: dict[datetime, datetime]) -> None:
    session = Session.objects.filter(server=server)
    periods = session.values_list("uptime", flat=True).first() or []
    periods = delivery_periods.extend(periods, deliveries, server.latency_s)
    session.update(uptime=periods)
    until = delivery_periods.judged_until(periods, server.latency_s)
    latency.judge(server, max(deliveries.values()), settled=until is not None, late_by=until)


def run(stopping: threading.Event) -> None:
    """Follow the servers until told to stop."""
    follower = Follower()
    outages = database.OutageLog(log)
    try:
        while not stopping.is_set():
            try:
                close_old_connections()
                follower.step()
                outages.note_answer()
            except Error as error:
                outages.warn("Live data waits.", database.outage(error) or str(error))
            stopping.wait(EVERY_S)
    finally:
        with suppress(Error):
            follower.close()
        connection.close()


def _settings(server: Server) -> tuple[str, int, str, int]:
    return server.host, server.port, server.streams, server.latency_s


def _connect(server: Server) -> "SeedLinkConnection":
    from waveforms.live.link import SeedLinkConnection

    link = SeedLinkConnection(*_settings(server), Session.objects.get(server=server).positions)
    link.start()
    return link
