"""The data folder, and the secret key kept in it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path

from arraycenter.errors import Refusal


def data_folder() -> Path:
    """Return the data folder, after making it if need be."""
    chosen = os.environ.get("ARRAYCENTER_HOME")
    folder = Path(chosen).expanduser().absolute() if chosen else user_data_path("arraycenter")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(
            f"The data folder {folder} can't be made: {error.strerror}. "
            "Set ARRAYCENTER_HOME to a folder that you may write to."
        ) from error
    return folder


def secret_key(folder: Path) -> str:
    path = folder / "secret-key"
    write_once(path, secrets.token_urlsafe(50).encode(), folder / "setup.lock")
    if not (key := path.read_text().strip()):
        raise Refusal(f"{path} is empty. Delete it to have a new key made.")
    return key


def write_once(path: Path, content: bytes, lock: Path) -> None:
    """Write a file unless it exists. Of processes that start together, only the first does."""
    if not path.exists():
        with FileLock(lock):
            if not path.exists():
                write_whole(path, content)


def write_whole(path: Path, content: bytes, mode: int = 0o600) -> None:
    with replacing(path, mode) as partial:
        partial.write_bytes(content)


@contextmanager
def replacing(path: Path, mode: int = 0o600) -> Iterator[Path]:
    """Yield a file to fill, which then replaces `path` whole, even across a crash."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        partial.touch(mode, exist_ok=False)
        yield partial
        _sync(partial)
        partial.replace(path)
        # Not every system can sync a folder.
        with suppress(OSError):
            _sync(path.parent, os.O_RDONLY)
    finally:
        partial.unlink(missing_ok=True)


def _sync(path: Path, flags: int = os.O_RDWR) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
