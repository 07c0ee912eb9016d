"""Paths as the database holds them, and how a change to a file is noticed."""

import os
from urllib.parse import quote, unquote, unquote_to_bytes

from arraycenter import wording

MAX_LENGTH = 1000


def stored(path: str) -> str:
    """Return a path percent-encoded, because a file's name need not be text in any encoding."""
    return quote(os.fsencode(path), safe="/ ")


def actual(path: str) -> str:
    """Return the path on disk that a stored path stands for."""
    return os.fsdecode(unquote_to_bytes(path))


def shown(path: str) -> str:
    """Return a stored path as people should read it."""
    return wording.printable(unquote(path), "\N{REPLACEMENT CHARACTER}")


def printable(path: str | os.PathLike[str]) -> str:
    """Return a path on disk as people should read it."""
    return shown(stored(os.fspath(path)))


def folder(path: str) -> str:
    """Return a path on disk as `File.folder` holds it."""
    return stored(path).rstrip("/") + "/"


def stamp(status: os.stat_result) -> str:
    """Return a text that changes when the file does.

    The change time catches a rewrite that kept the size and put the old date back.
    """
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
