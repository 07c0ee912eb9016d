"""Where the service is reached, for links that leave it. Never taken from a request."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from django.conf import settings

from arraycenter.home import write_whole

REMEDY = (
    "For phones and other computers, run serve with --host 0.0.0.0. "
    "Behind a proxy or in a container, set ARRAYCENTER_URL to the address that they use."
)


def remember(address: str) -> None:
    """Record where `serve` listens, so that commands run beside it write working links."""
    write_whole(settings.HOME / "address", address.encode())


def absolute(path: str) -> str:
    """Return the full address of one of the service's paths."""
    saved = settings.HOME / "address"
    fallback = saved.read_text() if saved.exists() else "http://127.0.0.1:8000"
    return (settings.SITE_URL or fallback) + path


def only_works_here() -> bool:
    """Whether the service's address is one that another device can't reach."""
    host = urlsplit(absolute("/")).hostname or ""
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host.rpartition(".")[2] == "localhost"


def qr_code(link: str) -> str:
    """Return a link's QR code as an image's `src`: black on white, and able to bear dirt."""
    import segno

    return segno.make_qr(link, error="q").svg_data_uri(scale=4, light="#fff")
