"""gzip, zip, old workbooks, and formats that are named as they are refused."""

import gzip
import io
import struct
import tarfile
import zipfile
from pathlib import Path

import pytest

from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from arraycenter.models import Import
from monitoring.interruptions.kinds import INTERRUPTIONS
from monitoring.models import Interruption
from monitoring.status.kinds import STATUS
from remote import kind_detection
from stations.kinds import INVENTORY
from tests.support.records import TESTER, attempt, take

DATA = Path(__file__).with_name("data")
FIRST = b"station,start,end\nA0,1973-01-01 10:00,1973-01-01 11:00\n"
SECOND = b"site;from;duration\nB1;1973-01-02 10:00;2 h\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("stations.xml"))
    return packed.getvalue()


def test_a_packed_file_is_the_same_file(array):
    assert take("interruptions", gzip.compress(FIRST)).created == 1
    assert take("interruptions", zipped({"log/a.csv": FIRST})).unchanged == 1
    assert Import.objects.get(kind="interruptions").path.read_bytes() == FIRST


@pytest.mark.one_database
def test_the_files_of_a_zip_go_in_together(array):
    litter = {"__MACOSX/._a.csv": b"\0\5", "log/": b"", "README.txt": b"Our logs"}
    content = zipped({"a.csv": FIRST, "b.csv.gz": gzip.compress(SECOND), **litter})
    assert take("interruptions", content, dry_run=True).created == 2
    assert not Interruption.objects.exists()
    outcome = take("interruptions", content)
    assert outcome.summary.startswith("2 files. 2 rows read. Records: 2 new")
    assert "'README.txt'" in outcome.warnings[0]
    assert take("interruptions", content).unchanged == 2
    assert kind_detection.kind_of(content, Options(), TESTER) is INTERRUPTIONS


def test_one_bad_file_keeps_a_zip_out(array, home):
    content = zipped({"a.csv": FIRST, "b.csv": FIRST.replace(b"A0", b"Q9"), "c.pdf": b"%PDF-1.4"})
    kept = set((home / "received").iterdir())
    outcome = attempt("interruptions", content)
    assert outcome.refused
    assert [problem.cause[:11] for problem in outcome.problems] == ["in 'b.csv',", "in 'c.pdf',"]
    assert not Interruption.objects.exists()
    assert set((home / "received").iterdir()) == kept
    assert attempt("interruptions", content, skip_invalid=True).created == 1


def test_a_zip_of_two_kinds_has_no_kind(db):
    content = zipped({"a.csv": FIRST, "b.csv": b"network,station,latitude\nXX,A0,1\n"})
    with pytest.raises(Refusal, match="files of interruptions and inventory"):
        kind_detection.kind_of(content, Options(), TESTER)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b" " * 2**21), "unpacks to more than 1 MB"),
        (zipped(dict.fromkeys("ab", b" " * 600000)), "unpacks to more than 1 MB"),
        (gzip.compress(FIRST)[:-9], "damaged or cut short"),
        (zipped({"a.csv": FIRST})[:-30], "damaged or cut short"),
        (zipped({"a.zip": zipped({"a.csv": FIRST})}), "is an archive too"),
        (gzip.compress(gzip.compress(FIRST)), "twice"),
        (zipped({"a.csv": FIRST}, zipfile.ZIP_BZIP2), "other than Deflate"),
        (zipped({}), "holds no file"),
        (gzip.compress(tarred()), "a tar archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_that_cannot_be_taken_says_why(db, settings, content, cause):
    settings.MAX_FILE_BYTES = 2**20
    [problem] = attempt("interruptions", content).problems
    assert cause in problem.cause


SAC = struct.pack("<70f40i", *[-12345] * 70, *[6] * 40) + b"-12345  " * 24
OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
FOREIGN = {
    "a PDF document": b"%PDF-1.7\n%\xe2\xe3\nTitle: log\nStation: A0\nTime: 10:00\n",
    "a Word document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "an Office file with a password": OFFICE + "EncryptedPackage".encode("utf-16-le"),
    "an RTF document": b"{\\rtf1\\ansi log}",
    "a PNG image": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "a 7z archive": b"7z\xbc\xaf\x27\x1c\0\4",
    "a SAC waveform": SAC,
    "TOB1": b'"TOB1","A1","CR1000"\r\n"SECONDS","NANOSECONDS"\r\n\1\2\0\0',
    "QuakeML": b'<?xml version="1.0"?>\n<!-- a > b --><q:quakeml xmlns:q="q"/>',
    "an HTML page": b"<!DOCTYPE html>\n<html><table></table></html>",
    "poles and zeros": b"* NETWORK: XX\n* STATION: A0\nZEROS 3\nPOLES 2\n",
    "a binary file": bytes(range(1, 256)) * 8 + "é".encode(),
}


@pytest.mark.parametrize("title", FOREIGN)
def test_a_known_format_is_named(title):
    for kind in (INVENTORY, STATUS, INTERRUPTIONS):
        with pytest.raises(Refusal, match=title):
            kind.read(FOREIGN[title], Options())


@pytest.mark.parametrize(
    ("kind", "content", "words"),
    [
        (STATUS, b"000001V 0100046 2.408".ljust(256) + b"000002D ", "a full SEED volume"),
        (STATUS, b"B050F03  Station: A0\nB050F16  Network: XX\n", "RESP.*import it as inventory"),
        (INTERRUPTIONS, b"<FDSNStationXML/>", "StationXML.*import it as inventory"),
        (INTERRUPTIONS, b"<log><row/></log>", "XML with the top element 'log'"),
        (INTERRUPTIONS, b'[{"station": "A0"}]', "JSON"),
        (INVENTORY, b"2006 1 18 14:56:15 Mass positions -486 -300 -424\n", "imported as status"),
    ],
)
def test_the_format_of_another_kind_is_named(kind, content, words):
    with pytest.raises(Refusal, match=words):
        kind.read(content, Options())


def test_an_old_workbook_is_read_as_it_is_shown():
    table = INTERRUPTIONS.read((DATA / "outages.xls").read_bytes(), Options())
    night, long = table.rows
    assert [f"{night[name]:%Y-%m-%d %H}" for name in ("start", "end")] == [
        "1973-01-06 22",
        "1973-01-07 02",
    ]
    assert (night.line, night["ticket"], night["provisional"]) == (4, "007", True)
    assert (long["station"], long["ticket"], long["duration"].total_seconds()) == (
        "A0",
        "45",
        108e3,
    )


def test_status_in_an_old_workbook():
    rows = STATUS.read((DATA / "status.xls").read_bytes(), Options()).rows
    assert [row["temperature"] for row in rows] == [-3.5, -12.25, 0.5, 4, 11.2]
    assert f"{rows[-1]['time']:%Y-%m-%d %H:%M:%S}" == "2025-02-03 23:30:00"


def test_a_damaged_old_workbook_is_refused():
    with pytest.raises(Refusal, match=r"can't be read as an \.xls workbook"):
        STATUS.read((DATA / "status.xls").read_bytes()[:2000], Options())
