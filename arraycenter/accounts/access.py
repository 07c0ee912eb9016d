"""The access log: who came in, who tried to, and who was refused."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from ipaddress import ip_network
from urllib.parse import quote

from django.conf import settings
from django.db import OperationalError, connection
from django.http import HttpRequest
from django.utils.crypto import salted_hmac

from arraycenter import times
from arraycenter.models import Access, Token

log = logging.getLogger(__name__)

# So that a client in a loop can't fill the disk, or turn every request into a write.
REPEATS_WITHIN = timedelta(minutes=1)
USE_NOTED_EVERY = timedelta(minutes=10)


def address_of(request: HttpRequest) -> str:
    return str(request.META.get("REMOTE_ADDR", ""))[:45]


def describe_request(request: HttpRequest) -> str:
    """Return the method and path, on one line and without the secret of a link."""
    path = request.path
    if request.resolver_match and (secret := request.resolver_match.kwargs.get("secret")):
        path = path.replace(secret, "-")
    return f"{quote(request.method or '')[:10]} {quote(path)[:200]}"


def entry(request: HttpRequest, event: str, name: str, detail: str = "") -> Access:
    """Return an entry for the access log, not yet saved."""
    address = origin = address_of(request)
    if ":" in address:
        # One IPv6 client commonly has a whole /64 to choose from.
        origin = str(ip_network((address.partition("%")[0], 64), strict=False))
    return Access(
        time=times.now(),
        event=event,
        actor=name,
        account=salted_hmac("access", name, algorithm="sha256").hexdigest(),
        address=address,
        origin=origin,
        detail=detail[:300],
    )


def note(request: HttpRequest, event: str, name: str, detail: str = "") -> None:
    """Log something that a client can repeat at will, at most once a minute.

    If the database is busy, the entry goes to the service's log instead.
    """
    new = entry(request, event, name, detail)
    alike = Access.objects.filter(event=event, account=new.account, origin=new.origin)
    if not alike.filter(time__gt=new.time - REPEATS_WITHIN).exists():
        with unless_busy(wait_ms=1000):
            new.save()
        if new.pk is None:
            log.warning("Not in the access log: %s from %s. %s", new, new.address, detail)


def note_use(request: HttpRequest, token: Token) -> None:
    """Record that a token was used, at most every ten minutes."""
    now, address = times.now(), address_of(request)
    if token.last_used and now - token.last_used < USE_NOTED_EVERY:
        return
    with unless_busy():
        unchanged = Token.objects.filter(pk=token.pk, last_used=token.last_used)
        if unchanged.update(last_used=now, last_address=address) and address != token.last_address:
            detail = "From another address" if token.last_used else "For the first time"
            entry(request, Access.Event.TOKEN_USED, f"token {token.name}", detail).save()


@contextmanager
def unless_busy(wait_ms: int = 100) -> Iterator[None]:
    """Skip a write that would hold a reader up behind SQLite's one writer, or that has no room."""
    sqlite = connection.vendor == "sqlite"
    with connection.cursor() as cursor:
        if sqlite:
            (usual_timeout_ms,) = cursor.execute("PRAGMA busy_timeout").fetchone()
            cursor.execute(f"PRAGMA busy_timeout = {wait_ms:d}")
        try:
            with suppress(OperationalError):
                yield
        finally:
            if sqlite:
                cursor.execute(f"PRAGMA busy_timeout = {usual_timeout_ms:d}")


def forget_old() -> None:
    if settings.ACCESS_LOG_DAYS:
        Access.objects.filter(time__lt=times.now() - timedelta(settings.ACCESS_LOG_DAYS)).delete()
