"""Holding an upload between its preview and its commit."""

import re
import secrets
import time
from datetime import timedelta
from pathlib import Path

from django.conf import settings

from arraycenter.errors import Refusal
from arraycenter.home import write_whole

KEEP_FOR = timedelta(days=1)


def _folder() -> Path:
    folder = Path(settings.HOME) / "staged"
    folder.mkdir(exist_ok=True)
    return folder


def put(content: bytes) -> str:
    """Hold an upload for a day, and return the ticket with which to get it back."""
    ticket = secrets.token_hex(16)
    write_whole(_folder() / ticket, content)
    return ticket


def get(ticket: str) -> bytes:
    if not re.fullmatch(r"[0-9a-f]{32}", ticket) or not (_folder() / ticket).exists():
        raise Refusal("The uploaded file is no longer here. Choose it again.")
    return (_folder() / ticket).read_bytes()


def forget_old() -> None:
    for path in _folder().iterdir():
        if path.stat().st_mtime < time.time() - KEEP_FOR.total_seconds():
            path.unlink(missing_ok=True)
