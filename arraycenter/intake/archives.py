"""Unpacking gzip and zip, within a limit on what comes out."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from arraycenter.errors import Refusal, quoted
from arraycenter.wording import printable

MAX_MEMBERS = 2000

_GZIP = b"\x1f\x8b\x08"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# Office documents are zip files too. These parts tell them, even in a file that is cut short.
_OFFICE_PART = re.compile(rb"\[Content_Types]\.xml|_rels/|docProps/|xl/|mimetype|content\.xml")
_OFFICE_NAMES = {"[Content_Types].xml", "xl/workbook.xml", "mimetype", "META-INF/manifest.xml"}
# What file managers add to an archive unasked.
_LITTER = re.compile(r"(?i)(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$|~\$)")
_NOTES = re.compile(r"(?i)(read_?me|licen[cs]e|copying|changelog|(md5|sha\d+)sums?)(\.\w+)?")
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile, NotImplementedError)


class Member(NamedTuple):
    name: str
    content: bytes


@dataclass
class Unpacked:
    """The files in an archive, in the order of their names, and the names of those left out."""

    members: list[Member] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def is_archive(content: bytes) -> bool:
    """Return whether the content is gzip, or a zip that is no workbook or other document."""
    if not content.startswith(_ZIP):
        return content.startswith(_GZIP)
    if _has_too_many_entries(content):
        return not _OFFICE_PART.match(content, 30)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _OFFICE_NAMES.isdisjoint(archive.namelist())
    except _DAMAGE:
        return not _OFFICE_PART.match(content, 30)


def unpack(name: str, content: bytes, limit: int) -> Unpacked:
    """Return the files in an archive, which may have `limit` bytes in all.

    A zip may be in gzip, and so may its members. Anything that is packed deeper is refused. A file
    that is no archive is returned as the only member.
    """
    whole = _without_gzip(Member(name, content), limit, limit)
    if not is_archive(whole.content):
        return Unpacked([whole])
    if whole.content.startswith(_GZIP):
        raise Refusal("this file is packed with gzip twice: unpack it first")
    if _has_too_many_entries(whole.content):
        raise Refusal(f"the zip has more than {MAX_MEMBERS:,} files and folders: split it")
    try:
        with zipfile.ZipFile(io.BytesIO(whole.content)) as archive:
            return _unzip(archive, limit)
    except Refusal:
        raise
    except _DAMAGE:
        raise Refusal("this zip is damaged or cut short: send it again") from None


def _has_too_many_entries(content: bytes) -> bool:
    """Count the entries before zipfile makes an object of each."""
    return content.count(b"PK\x01\x02") > MAX_MEMBERS


def _unzip(archive: zipfile.ZipFile, limit: int) -> Unpacked:
    unpacked, room = Unpacked(), limit
    for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
        name = printable(entry.filename).replace("\\", "/")
        if not name or name.endswith("/") or _LITTER.search(name):
            continue
        if _NOTES.fullmatch(PurePosixPath(name).name):
            unpacked.left_out.append(name)
            continue
        _check_readable(entry)
        with archive.open(entry) as file:
            member = _without_gzip(Member(name, _read(file, room, limit)), room, limit)
        if is_archive(member.content):
            raise Refusal(f"{quoted(name)} in the zip is an archive too: unpack it first")
        unpacked.members.append(member)
        room -= len(member.content)
    if not unpacked.members:
        raise Refusal("the zip holds no file of records")
    return unpacked


def _check_readable(entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & 1:
        raise Refusal("the zip has a password: pack it again without one")
    # zipfile can't stop part-way through the other methods, so their size has no bound.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Refusal(
            f"{quoted(entry.filename)} in the zip is packed by a method other than Deflate: "
            "pack it again with the usual one"
        )


def _without_gzip(member: Member, room: int, limit: int) -> Member:
    if not member.content.startswith(_GZIP):
        return member
    try:
        with gzip.open(io.BytesIO(member.content)) as file:
            content = _read(file, room, limit)
    except Refusal:
        raise
    except _DAMAGE:
        raise Refusal(
            f"the gzip file {quoted(member.name)} is damaged or cut short: send it again"
        ) from None
    return Member(re.sub(r"(?i)\.gz(ip)?$", "", member.name), content)


def _read(file: IO[bytes] | gzip.GzipFile, room: int, limit: int) -> bytes:
    """Return what a packed file holds. The size that it states is not trusted."""
    content = io.BytesIO()
    while piece := file.read(2**20):
        content.write(piece)
        if content.tell() > room:
            raise Refusal(f"the file unpacks to more than {limit >> 20} MB: split it")
    return content.getvalue()
