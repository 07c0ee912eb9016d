"""Which addresses a message may be posted to. Nothing here touches the network."""

from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import SplitResult, urlsplit

from django.conf import settings

from arraycenter.errors import FieldRefusal

# Older Pythons take part of this for public.
_PROTOCOL_ASSIGNMENTS = ip_network("192.0.0.0/24")
_NAT64 = ip_network("64:ff9b::/96")


def parse(url: str) -> SplitResult:
    with suppress(ValueError):
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        plain = url.isascii() and url.isprintable() and not {" ", "\\"} & set(url)
        if (
            plain
            and parts.scheme in ("http", "https")
            and parts.hostname
            and parts.port != 0
            and "@" not in parts.netloc
        ):
            return parts
    raise FieldRefusal(
        "address", "write the webhook as https://host/path, without a user name or spaces"
    )


def check(host: str, addresses: Iterable[str], allowed: Iterable[str]) -> None:
    """Refuse a host unless each of its addresses is public, or it is on the allow-list.

    The allow-list holds host names, addresses and networks.
    """
    networks = []
    for entry in allowed:
        if entry.strip().lower() == host.lower():
            return
        with suppress(ValueError):
            networks.append(ip_network(entry.strip(), strict=False))
    for text in addresses:
        address = _unwrapped(ip_address(text))
        if not _is_public(address) and not any(address in network for network in networks):
            raise FieldRefusal(
                "address",
                f"{address} is a private address: add it to ARRAYCENTER_WEBHOOK_ALLOW to use it",
            )


def check_without_look_up(url: str) -> None:
    """Refuse a URL that is malformed or plainly private. A name is checked at each delivery."""
    host = parse(url).hostname or ""
    addresses = []
    with suppress(ValueError):
        addresses = [str(ip_address("127.0.0.1" if host == "localhost" else host))]
    check(host, addresses, settings.WEBHOOK_ALLOW)


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    return address.is_global and not (
        address in _PROTOCOL_ASSIGNMENTS
        or address.is_multicast
        or address.is_reserved
        or getattr(address, "is_site_local", False)
    )


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """Return the IPv4 address that an IPv6 one leads to, or else the address itself."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address
