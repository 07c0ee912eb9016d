"""What a trusted proxy says about a request: where it is from, its scheme, and who sent it."""

from datetime import timedelta
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest
from django.utils.deprecation import MiddlewareMixin

from arraycenter import times
from arraycenter.accounts import access, credentials
from arraycenter.accounts.roles import Actor
from arraycenter.errors import quoted
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Access, User

SIGN_IN_NOTED_EVERY = timedelta(hours=8)

Address = IPv4Address | IPv6Address


def _parse(text: str) -> Address | None:
    """Return the IP address in text that may have a port too, or None if it holds none."""
    text = text.strip()
    host = text.partition(":")[0] if text.count(":") == 1 else text.lstrip("[").partition("]")[0]
    try:
        address = ip_address(host.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _trusted(address: Address | None) -> bool:
    return address is not None and any(address in net for net in settings.TRUSTED_PROXIES)


class Forwarded(MiddlewareMixin):
    """The middleware that takes the client's address and scheme from a trusted proxy.

    It needs the peer's own address, and the X-Forwarded headers as they were sent.
    """

    def process_request(self, request: Any) -> None:
        meta = request.META
        client = _parse(meta.get("REMOTE_ADDR", ""))
        request.from_proxy = _trusted(client)
        # Each proxy adds its peer on the right. Left of the first stranger, anything may be forged.
        hops = meta.get("HTTP_X_FORWARDED_FOR", "").split(",")
        while hops and _trusted(client) and (hop := _parse(hops.pop())):
            client = hop
        meta["REMOTE_ADDR"] = str(client or "")
        forwarded_scheme = meta.get("HTTP_X_FORWARDED_PROTO", "") if request.from_proxy else ""
        if forwarded_scheme:
            secure = forwarded_scheme.partition(",")[0].strip().lower() == "https"
        else:
            secure = f"https://{meta.get('HTTP_HOST')}" == settings.SITE_URL
        if secure:
            meta["wsgi.url_scheme"] = "https"


class SignIn(MiddlewareMixin):
    """The middleware that takes the person from the proxy's header.

    No session is kept, so that access ends as soon as the proxy stops vouching for them.
    """

    def process_request(self, request: Any) -> None:
        if not (settings.PROXY_USER_HEADER and request.from_proxy):
            return
        sent = request.headers.get(settings.PROXY_USER_HEADER, "")
        name = User.normalize_username(sent.encode("latin-1", "replace").decode(errors="replace"))
        if not name:
            return
        person = _person(name)
        if person is None or not person.is_active:
            request.turned_away = quoted(name)
            detail = "Named by the proxy, and may not sign in"
            access.note(request, Access.Event.REFUSED, quoted(name)[1:-1], detail)
            return
        request.user, request.by_proxy = person, True
        _note_sign_in(request, person)


def _person(name: str) -> User | None:
    """Return the account with this name, or None. A new one is made if `PROXY_ROLE` is set."""
    try:
        User._meta.get_field("username").clean(name, None)
    except ValidationError:
        return None
    named = User.objects.filter(username=name)
    if (person := named.first()) or not settings.PROXY_ROLE:
        return person
    with transaction.atomic():
        acquire_lock(Lock.ACCOUNTS)
        if not named.exists():
            credentials.save_user(User(username=name, role=settings.PROXY_ROLE), Actor("the proxy"))
    return named.first()


def _note_sign_in(request: HttpRequest, person: User) -> None:
    now = times.now()
    if person.last_login is None or now - person.last_login > SIGN_IN_NOTED_EVERY:
        with access.unless_busy():
            if User.objects.filter(pk=person.pk, last_login=person.last_login).update(
                last_login=now
            ):
                access.entry(
                    request, Access.Event.SIGNED_IN, person.username, "By the proxy"
                ).save()
