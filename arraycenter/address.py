"""Where the service is reached, for links that leave it. Never taken from a request."""

from django.conf import settings

from arraycenter.home import write_whole


def remember(address: str) -> None:
    """Record where `serve` listens, so that commands run beside it write working links."""
    write_whole(settings.HOME / "address", address.encode())


def absolute(path: str) -> str:
    saved = settings.HOME / "address"
    fallback = saved.read_text() if saved.exists() else "http://127.0.0.1:8000"
    return (settings.SITE_URL or fallback) + path
