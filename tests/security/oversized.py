"""Reads files beyond each limit, in a process with capped memory, and prints what each was told."""

import io
import json
import resource
import struct
import zipfile

import django

MB = 2**20
CAP = 512 * MB
SHEET = "xl/worksheets/sheet1.xml"
STATUS = b"time,station,"


def workbook(name, pieces, packing=zipfile.ZIP_DEFLATED):
    """With this part replaced, and written last."""
    from openpyxl import Workbook

    Workbook().save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        for other in set(source.namelist()) - {name}:
            target.writestr(other, source.read(other))
        target.compression, target.compresslevel = packing, 1
        with target.open(name, "w") as part:
            part.writelines(pieces)
    return out.getvalue()


def sheet(rows, doctype=b""):
    start = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    return workbook(SHEET, [doctype, start, b"<sheetData>", *rows, b"</sheetData></worksheet>"])


def stating(size, content):
    """With this as the unpacked size of its last part."""
    at = content.rindex(b"PK\x01\x02") + 24
    return content[:at] + struct.pack("<I", size) + content[at + 4 :]


def entities(root):
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return f'<!DOCTYPE {root} [<!ENTITY e0 "word">{levels}]>'.encode()


def wide_header():
    return STATUS + b",".join(b"m%d" % n for n in range(990)) + b"\n"


# The kind, how to make the file, and words of the refusal.
CASES = {
    "lines": ("status", lambda: STATUS + b"v\n" + b"1\n" * 30 * MB, "1,000,000 rows"),
    "rows": ("status", lambda: STATUS + b"v\n" + b"1\n" * 1_000_100, "1,000,000 rows"),
    "one long row": ("status", lambda: STATUS + b"," * 60 * MB, "20,000,000 cells"),
    "short rows": ("status", lambda: wide_header() + b"1\n" * 100_000, "20,000,000 cells"),
    "objects": ("status", lambda: b"[" + b"{}," * 20 * MB + b"{}]", "lists and objects"),
    "numbers": ("status", lambda: b"[" + b"1.5," * 15 * MB + b"1]", "values and lines"),
    "nesting": ("status", lambda: b"[" * MB, "nested too deeply"),
    "tags": ("inventory", lambda: b"<a>" + b"<a/>" * 15 * MB + b"</a>", "tags and attributes"),
    "XML nesting": ("inventory", lambda: b"<a>" * MB, "damaged"),
    "XML entities": ("inventory", lambda: entities("a") + b'<a b="&e9;">&e9;</a>', "entit"),
    "sheet entities": (
        "inventory",
        lambda: sheet([b'<row><c t="str"><v>&e9;</v></c></row>'], entities("worksheet")),
        "can't be read",
    ),
    "size": ("inventory", lambda: stating(513 * MB, sheet([])), "512 MB"),
    "expansion": ("inventory", lambda: sheet([b"<row>", b"<c/>" * 8 * MB, b"</row>"]), "100 times"),
    "false size": (
        "inventory",
        lambda: stating(100, workbook("xl/styles.xml", [bytes(MB)] * 300)),
        "can't be read",
    ),
    "far cells": (
        "inventory",
        lambda: sheet(b'<row><c r="XFD%d"><v>1</v></c></row>' % n for n in range(1, 100_000)),
        "20,000,000 cells",
    ),
}


def main():
    from arraycenter.errors import Refusal
    from arraycenter.hooks import file_kinds
    from arraycenter.intake.options import Options

    django.setup()
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    told = {}
    for name, (kind, make, _) in CASES.items():
        try:
            file_kinds.load(kind).read(make(), Options())
        except Refusal as error:
            told[name] = "out of memory" if isinstance(error.__cause__, MemoryError) else str(error)
    print(json.dumps(told))


if __name__ == "__main__":
    main()
