"""Naming a file's format by its first bytes, so that its refusal can say what it is."""

import re
import struct
from typing import NamedTuple

from arraycenter.errors import Refusal, quoted
from arraycenter.miniseed import signature as miniseed

_HEAD_BYTES = 8192


class KnownFormat(NamedTuple):
    """A format, what to do with a file of it, and the kinds of file that take it, if any."""

    title: str
    advice: str = ""
    kinds: tuple[str, ...] = ()

    @property
    def next_step(self) -> str:
        return self.advice or f"import it as {self.kinds[0]}"

    def refusal(self, kind: str) -> Refusal:
        """Return the refusal of such a file, when it is sent as this kind, or as no kind."""
        taken = f"as {kind}" if kind else "here"
        return Refusal(f"this is {self.title}, which is not taken {taken}: {self.next_step}")


_INVENTORY = ("inventory",)
_AS_TABLE = "send the table itself, as CSV or a workbook"
_SAVE_AS = "save it as .xlsx or CSV"
_REPACK = "unpack it, or pack its files with zip or gzip"
_TO_STATIONXML = "convert it to StationXML, and import that as inventory"
_TO_MINISEED = "convert its waveforms to miniSEED, and scan them"

STATIONXML = KnownFormat("FDSN StationXML", kinds=("inventory", "deployments"))
SEISCOMP = KnownFormat("SeisComP XML", kinds=_INVENTORY)
DATALESS = KnownFormat("dataless SEED", kinds=_INVENTORY)
RESP = KnownFormat("a RESP file", kinds=_INVENTORY)
FULL_SEED = KnownFormat(
    "a full SEED volume",
    "import it as inventory for its stations, and extract its data as miniSEED",
    _INVENTORY,
)
_MINISEED = KnownFormat(
    "miniSEED", "scan it, or import it as status for its state of health", ("status",)
)
_SAC = KnownFormat("a SAC waveform", _TO_MINISEED)
_WORD = KnownFormat("a Word document", _AS_TABLE)
_SLIDES = KnownFormat("a PowerPoint presentation", _AS_TABLE)

_BY_BEGINNING: tuple[tuple[bytes, KnownFormat], ...] = (
    (rb"\s{0,8}%PDF-", KnownFormat("a PDF document", _AS_TABLE)),
    (rb"%!PS", KnownFormat("a PostScript document", _AS_TABLE)),
    (rb"\{\\rtf", KnownFormat("an RTF document", _AS_TABLE)),
    (rb"\x89PNG\r\n", KnownFormat("a PNG image", _AS_TABLE)),
    (rb"\xff\xd8\xff", KnownFormat("a JPEG image", _AS_TABLE)),
    (rb"GIF8[79]a", KnownFormat("a GIF image", _AS_TABLE)),
    (rb"II\*\0|MM\0\*", KnownFormat("a TIFF image", _AS_TABLE)),
    (rb"BM.{4}\0{4}.{2}\0\0", KnownFormat("a BMP image", _AS_TABLE)),
    (rb"RIFF.{4}WEBP", KnownFormat("a WebP image", _AS_TABLE)),
    (rb"\0.{3}ftyp(hei|mif1|avif)", KnownFormat("a HEIF image", _AS_TABLE)),
    (rb"\0.{3}ftyp|RIFF.{4}(WAVE|AVI )", KnownFormat("sound or video", _AS_TABLE)),
    (rb"7z\xbc\xaf\x27\x1c", KnownFormat("a 7z archive", _REPACK)),
    (rb"Rar!\x1a\x07", KnownFormat("a RAR archive", _REPACK)),
    (rb".{257}ustar(\0|  \0)", KnownFormat("a tar archive", _REPACK)),
    (rb"BZh[1-9]1AY&SY", KnownFormat("a bzip2 file", _REPACK)),
    (rb"\xfd7zXZ\0", KnownFormat("an xz file", _REPACK)),
    (rb"\x28\xb5\x2f\xfd", KnownFormat("a Zstandard file", _REPACK)),
    (rb"\x1f\x9d\x90", KnownFormat("a Unix compress (.Z) file", _REPACK)),
    (rb"SQLite format 3\0", KnownFormat("an SQLite database", "export the table as CSV")),
    (rb".{4}Standard (Jet|ACE) DB", KnownFormat("an Access database", "export the table as CSV")),
    (rb"PAR1\x15", KnownFormat("a Parquet file", "export the table as CSV")),
    (rb"MATLAB \d\.\d MAT-file", KnownFormat("a MATLAB file", "export the table as CSV")),
    (rb"\x93NUMPY", KnownFormat("a NumPy array", "export the table as CSV")),
    (rb"\x89HDF\r\n", KnownFormat("an HDF5 file, such as ASDF or PH5", "export what it holds")),
    (rb"CDF[\x01\x02\x05]", KnownFormat("a NetCDF file", "export the table as CSV")),
    (rb"\x7fELF|MZ\x90\0", KnownFormat("a program", _AS_TABLE)),
    (
        rb'"TOB[123]",',
        KnownFormat("a binary Campbell table (TOB1, TOB2 or TOB3)", "convert it to TOA5"),
    ),
    (rb'"TOACI1",', KnownFormat("a Campbell TOACI1 table", "collect it as TOA5")),
    (rb'(\xef\xbb\xbf)?"?TOA5"?,', KnownFormat("a Campbell TOA5 table", kinds=("status",))),
    (rb"\x55\x3a\0.|\x3a\x55.\0", KnownFormat("a SEG-2 recording", _TO_MINISEED)),
    (rb"\xc3[\x40\xf0]\xf1\x40", KnownFormat("a SEG-Y recording", _TO_MINISEED)),
    (rb"(BEGIN (GSE|IMS)\d|WID2 \d{4}/)", KnownFormat("a GSE or IMS message", "convert it")),
    (rb"\xbf\x13\x97\x74", KnownFormat("an EDAS-3 recording", "convert it to miniSEED first")),
    (
        rb"(\*[^\n]*\n|\s)*ZEROS\s+\d+\s*\n",
        KnownFormat("a SAC file of poles and zeros", _TO_STATIONXML),
    ),
)
_BY_XML_ROOT = {
    "fdsnstationxml": STATIONXML,
    "seiscomp": SEISCOMP,
    "quakeml": KnownFormat("QuakeML", kinds=("events",)),
    "xseed": KnownFormat("XML-SEED", _TO_STATIONXML),
    "inventory": KnownFormat("an ArcLink inventory", _TO_STATIONXML),
    "stamessage": KnownFormat("the StationXML that came before the FDSN's", _TO_STATIONXML),
    "kml": KnownFormat("a KML map", _AS_TABLE),
    "gpx": KnownFormat("a GPX file", _AS_TABLE),
    "svg": KnownFormat("an SVG image", _AS_TABLE),
    "html": KnownFormat("an HTML page", f"if it holds the table, open it and {_SAVE_AS}"),
    "table": KnownFormat("an HTML table", f"open it in a spreadsheet and {_SAVE_AS}"),
    "workbook": KnownFormat("an Excel 2003 XML workbook", _SAVE_AS),
}
# The name of a part of a zip, or of a stream of an old Office file.
_BY_PART: tuple[tuple[str, KnownFormat], ...] = (
    ("word/document.xml", _WORD),
    ("ppt/presentation.xml", _SLIDES),
    ("xl/workbook.bin", KnownFormat("a binary Excel workbook (.xlsb)", _SAVE_AS)),
    ("vnd.oasis.opendocument.text", KnownFormat("an OpenDocument text", _AS_TABLE)),
    ("Index/Document.iwa", KnownFormat("an Apple Numbers or Pages document", _SAVE_AS)),
)
_BY_STREAM: tuple[tuple[str, KnownFormat], ...] = (
    ("EncryptedPackage", KnownFormat("an Office file with a password", "save it without one")),
    ("WordDocument", _WORD),
    ("PowerPoint Document", _SLIDES),
    ("__substg1.0_", KnownFormat("an Outlook message", "save its attachment, and send that")),
)
OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_SEED_VOLUME = re.compile(rb"000001V (010|008|005)[ \d]{4}[ \d.]{4}([ \d]\d)")
_RESP_FIELD = re.compile(r"\s*B0[3-6]\dF\d\d")
_XML_ROOT = re.compile(
    r"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<![^>]*>)\s*)*+<(?:[\w.-]+:)?([\w.-]+)", re.S
)


def identify(content: bytes) -> KnownFormat | None:
    """Return the format that the content is plainly in. Tables and logs give None."""
    head = content[:_HEAD_BYTES]
    for pattern, known in _BY_BEGINNING:
        if re.match(pattern, head, re.DOTALL):
            return known
    if head.startswith(b"PK\x03\x04"):
        return next((known for part, known in _BY_PART if part.encode() in content), None)
    if head.startswith(OLD_OFFICE):
        streams = (known for name, known in _BY_STREAM if name.encode("utf-16-le") in content)
        return next(streams, None)
    return _seismic_format(content) or _BY_XML_ROOT.get(xml_root(content).lower())


def _seismic_format(content: bytes) -> KnownFormat | None:
    if length := seed_record_length(content):
        has_data = not set(content[6::length]).isdisjoint(b"DRQM")
        return FULL_SEED if has_data else DATALESS
    if re.match(rb"000001V \d{3}", content):
        return KnownFormat("a SEED volume with an unusual header", "extract it with rdseed first")
    if miniseed.recognises(content):
        return _MINISEED
    if is_resp(content):
        return RESP
    return _SAC if _is_sac(content) else None


def seed_record_length(content: bytes) -> int:
    """Return the length in bytes of a SEED volume's records, or 0 if it is no such volume."""
    volume = _SEED_VOLUME.match(content)
    return 2 ** int(volume[2]) if volume and 8 <= int(volume[2]) <= 16 else 0


def is_resp(content: bytes) -> bool:
    """Return whether the first line that is not a comment is a field of a SEED blockette."""
    lines = (line.strip() for line in _head_text(content).splitlines())
    first = next((line for line in lines if line and not line.startswith("#")), "")
    return bool(_RESP_FIELD.match(first))


def xml_root(content: bytes) -> str:
    """Return the name of an XML file's top element without its prefix, or "" if it isn't XML."""
    match = _XML_ROOT.match(_head_text(content))
    return match[1] if match else ""


def _head_text(content: bytes) -> str:
    """Return the ASCII at the beginning of a text, be it in UTF-8 or UTF-16."""
    return content[:_HEAD_BYTES].replace(b"\0", b"").decode("ascii", errors="ignore")


def _is_sac(content: bytes) -> bool:
    """SAC has no mark, but its header has a version of 6 or 7, and -12345 where it is unset."""
    return len(content) >= 632 and any(
        struct.unpack_from(f"{order}i", content, 304)[0] in (6, 7)
        and struct.pack(f"{order}f", -12345) in content[:280]
        for order in "<>"
    )


def refuse_if_foreign(content: bytes, kind: str) -> None:
    """Refuse a file by the name of its format, if that is known and this kind doesn't take it."""
    known = identify(content)
    if known is None or kind in known.kinds:
        return
    if kind in STATIONXML.kinds and xml_root(content):
        raise Refusal(f"this is {known.title}, not FDSN StationXML: {known.next_step}") from None
    raise known.refusal(kind) from None


def refuse_if_markup(content: bytes, kind: str) -> None:
    """Refuse XML or JSON that is about to be read as a table."""
    if root := xml_root(content):
        title = f"XML with the top element {quoted(root)}"
        raise KnownFormat(title, _AS_TABLE).refusal(kind)
    if re.match(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:', _head_text(content)):
        raise KnownFormat("JSON", _AS_TABLE).refusal(kind)
