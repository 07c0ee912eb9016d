"""Adding, changing and removing SeedLink servers. The follower notices within seconds."""

import re

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.locks import Lock, acquire_lock
from waveforms.live import latency, refusals, wanted_streams
from waveforms.models import Server, Session

_HOST = re.compile(r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*\.?|[0-9a-f.]*:[0-9a-f.]*:[0-9a-f:.]*")


@transaction.atomic
def save(server: Server, actor: Actor) -> None:
    acquire_lock(Lock.WAVEFORMS)
    server.host = server.host.lower()
    if not _HOST.fullmatch(server.host):
        raise FieldRefusal("host", "give the name or IP address alone; the port has its own field")
    wanted_streams.parse(server.streams)
    if Server.objects.exclude(pk=server.pk).filter(host=server.host, port=server.port).exists():
        raise FieldRefusal("host", f"{server.address} is listed already")
    old = Server.objects.filter(pk=server.pk).first()
    if old and (old.address, old.streams, True) != (server.address, server.streams, server.enabled):
        _release(old)
    if old and old.address != server.address:
        Session.objects.filter(server=old).update(positions={}, heard=None, problem="", uptime=[])
    if old and old.streams != server.streams:
        _note_new_selection(old)
    history.save(server, actor)
    Session.objects.get_or_create(server=server)


@transaction.atomic
def remove(server: Server, actor: Actor) -> None:
    """Remove a server. What it delivered stays on record."""
    acquire_lock(Lock.WAVEFORMS)
    _release(server)
    history.delete(server, actor)


def _release(server: Server) -> None:
    latency.release(server)
    refusals.forget(server)


def _note_new_selection(server: Server) -> None:
    """Stop awaiting each station's last packet on resuming, as it may no longer be selected."""
    for session in Session.objects.filter(server=server):
        session.positions = {
            station: [*position[:3], False] for station, position in session.positions.items()
        }
        session.save(update_fields=["positions"])
