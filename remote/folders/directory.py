"""The files of a watched folder. Whoever uploads may make links there, so none is ever followed.

A file is claimed by renaming it into `.taking/TICKET/`, which one worker alone can do, and which
frees its name for the next upload. From there it moves to `done/` or `refused/`. It is never
copied or deleted, so at any moment it is in exactly one of these places.
"""

import hashlib
import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

PathParts = tuple[str, ...]

CLAIMED, DONE, REFUSED = ".taking", "done", "refused"
REASON_SUFFIX = ".reason.txt"
MAX_DEPTH = 8
MAX_NAME_BYTES = 200
_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW
_TICKET = re.compile(r"[0-9a-f]{32}")
_UNFINISHED = re.compile(
    r"(\.|~\$).*|.*(~|\.(part|partial|filepart|tmp|temp|crdownload|uploading|incomplete|lock|swp))",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class FolderEntry:
    """A file in a watched folder.

    `parts` is its path as it was uploaded. It has a ticket once it is claimed.
    """

    parts: PathParts
    status: os.stat_result
    ticket: str = ""

    @property
    def location(self) -> PathParts:
        return (CLAIMED, self.ticket, *self.parts) if self.ticket else self.parts

    @property
    def stamp(self) -> str:
        """A digest that changes when the file does, and not when it is claimed."""
        facts = (self.parts, self.status.st_size, self.status.st_mtime_ns)
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]


class FileChanged(Exception):
    """The file is still being written."""


def is_temporary_name(name: str) -> bool:
    """Return whether this is a name that programs give to a file while they write it."""
    return bool(_UNFINISHED.fullmatch(name))


def filing_name(name: str, attempt: int) -> str:
    """Return a path as one printable file name. Attempts after the first are numbered."""
    flat = "".join(c if c.isprintable() and c != "/" else "_" for c in name)
    flat = flat.encode()[-MAX_NAME_BYTES:].decode(errors="ignore").lstrip(".") or "_"
    stem, dot, suffix = flat.rpartition(".")
    if attempt == 1:
        return flat
    return f"{stem}-{attempt}.{suffix}" if dot else f"{flat}-{attempt}"


class WatchedDirectory:
    def __init__(self, root: str) -> None:
        self.root = root
        # What could not be listed, in words.
        self.troubles: list[str] = []

    def entries(self) -> Iterator[FolderEntry]:
        """Yield the files that were claimed and not filed, then those that are new."""
        with self._open_folder(()) as root:
            names = os.listdir(root)  # noqa: PTH208
        if CLAIMED in names:
            with self._open_folder((CLAIMED,)) as claims:
                tickets = sorted(filter(_TICKET.fullmatch, os.listdir(claims)))  # noqa: PTH208
            for ticket in tickets:
                yield from self._walk((), ticket)
        yield from self._walk((), "")

    def claim(self, entry: FolderEntry) -> FolderEntry | None:
        """Claim a file and return it with its ticket, or None if another worker was quicker."""
        claimed = replace(entry, ticket=secrets.token_hex(16))
        try:
            return claimed if self._move(entry.location, claimed.location) else None
        finally:
            self._remove_ticket_folders(claimed)

    def read(self, entry: FolderEntry, limit: int) -> bytes:
        """Return up to `limit` bytes, or raise `FileChanged` if it is still being written."""
        with self._open_folder(entry.location[:-1]) as folder:
            flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
            with os.fdopen(os.open(entry.parts[-1], flags, dir_fd=folder), "rb") as file:
                content = file.read(limit) if stat.S_ISREG(os.fstat(file.fileno()).st_mode) else b""
                if replace(entry, status=os.fstat(file.fileno())).stamp != entry.stamp:
                    raise FileChanged
        return content

    def holds(self, place: PathParts) -> bool:
        try:
            with self._open_folder(place[:-1]) as folder:
                os.stat(place[-1], dir_fd=folder, follow_symlinks=False)
        except FileNotFoundError:
            return False
        return True

    def file(self, entry: FolderEntry, place: PathParts, reason: str = "") -> None:
        """Move a claimed file to its place, with the reason beside it. It may be repeated."""
        if reason:
            with self._open_folder(place[:-1], make=True) as folder, suppress(FileExistsError):
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                with os.fdopen(
                    os.open(place[-1] + REASON_SUFFIX, flags, 0o644, dir_fd=folder), "wb"
                ) as note:
                    note.write(f"{reason}\n".encode())
        self._move(entry.location, place)
        self._remove_ticket_folders(entry)

    def recall(self, place: PathParts, ticket: str) -> bool:
        """Claim a refused file again, and return False if it is gone."""
        target = (CLAIMED, ticket, place[-1])
        if not (self.holds(place) and self._move(place, target)):
            return any(self._walk((), ticket))
        with self._open_folder(place[:-1]) as folder, suppress(FileNotFoundError):
            os.unlink(place[-1] + REASON_SUFFIX, dir_fd=folder)
        return True

    def _walk(self, parts: PathParts, ticket: str) -> Iterator[FolderEntry]:
        entries: list[FolderEntry] = []
        try:
            with (
                self._open_folder((CLAIMED, ticket, *parts) if ticket else parts) as folder,
                os.scandir(folder) as listing,
            ):
                for item in listing:
                    is_output_folder = not parts and item.name in (DONE, REFUSED)
                    if ticket or not (is_output_folder or is_temporary_name(item.name)):
                        with suppress(FileNotFoundError):
                            status = item.stat(follow_symlinks=False)
                            entries.append(FolderEntry((*parts, item.name), status, ticket))
        except FileNotFoundError:
            return
        except OSError as error:
            self.troubles.append(f"{'/'.join(parts)}: {error.strerror}")
        for entry in sorted(entries, key=lambda entry: (entry.status.st_mtime_ns, entry.parts)):
            if not stat.S_ISDIR(entry.status.st_mode):
                yield entry
            elif len(entry.parts) <= MAX_DEPTH:
                yield from self._walk(entry.parts, ticket)
            else:
                self.troubles.append(f"{'/'.join(entry.parts)}: over {MAX_DEPTH} folders deep")

    def _move(self, old: PathParts, new: PathParts) -> bool:
        """Rename a file, and return False if it is gone. No other file is ever replaced."""
        try:
            with (
                self._open_folder(old[:-1]) as old_folder,
                self._open_folder(new[:-1], make=True) as new_folder,
            ):
                if self.holds(new) and self.holds(old):
                    raise FileExistsError(f"{'/'.join(new)} exists")
                os.rename(old[-1], new[-1], src_dir_fd=old_folder, dst_dir_fd=new_folder)
        except FileNotFoundError:
            return False
        return True

    def _remove_ticket_folders(self, entry: FolderEntry) -> None:
        """Remove a ticket's folders, if they are empty."""
        with suppress(OSError):
            for depth in range(len(entry.location) - 1, 1, -1):
                with self._open_folder(entry.location[: depth - 1]) as parent:
                    os.rmdir(entry.location[depth - 1], dir_fd=parent)

    @contextmanager
    def _open_folder(self, parts: PathParts, *, make: bool = False) -> Iterator[int]:
        descriptor = os.open(self.root, os.O_RDONLY | os.O_DIRECTORY)
        try:
            for name in parts:
                if make:
                    with suppress(FileExistsError):
                        os.mkdir(name, dir_fd=descriptor)
                descriptor, parent = os.open(name, _FOLDER, dir_fd=descriptor), descriptor
                os.close(parent)
            yield descriptor
        finally:
            os.close(descriptor)
