"""Where the service is reached, for links that leave it. Never taken from a request."""

import threading
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings
from filelock import BaseFileLock, FileLock, Timeout

from arraycenter.home import write_whole

REMEDY = (
    "For phones and other computers, run serve with --host 0.0.0.0. "
    "Behind a proxy or in a container, set ARRAYCENTER_URL to the address that they use."
)

# By data folder. A lock is held until the process ends, however it ends.
_address_locks: dict[Path, BaseFileLock] = {}


def claim(address: str) -> None:
    """Have links lead to this address, now or when the `serve` that they lead to has stopped."""
    new_lock = FileLock(settings.HOME / "address.lock", thread_local=False)
    lock = _address_locks.setdefault(settings.HOME, new_lock)

    def take_over() -> None:
        lock.acquire(poll_interval=1)
        remember(address)

    try:
        lock.acquire(blocking=False)
    except Timeout:
        threading.Thread(target=take_over, name="address", daemon=True).start()
    else:
        remember(address)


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
