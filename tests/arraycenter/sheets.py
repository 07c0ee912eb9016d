"""Workbooks to read, made as spreadsheets write them."""

import io
import zipfile
from xml.sax.saxutils import escape

from openpyxl import Workbook

SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "style", "table", "text")
)


def xlsx(*rows, formats=(), merged=(), epoch=None):
    book, out = Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for place, form in dict(formats).items():
        book.active[place].number_format = form
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(out)
    return out.getvalue()


def cell(text="", kind="string", value=None, repeat=1):
    name = {"date": "date-value", "time": "time-value"}.get(kind, "value")
    typed = f' office:value-type="{kind}"' if text else ""
    typed += f' office:{name}="{value}"' if value is not None else ""
    body = "".join(f"<text:p>{line}</text:p>" for line in text.splitlines())
    typed += f' table:number-columns-repeated="{repeat}"'
    return f"<table:table-cell{typed}>{body}</table:table-cell>"


def row(*cells, repeat=1):
    inner = "".join(c if c.startswith("<table:") else cell(escape(c)) for c in cells)
    return f'<table:table-row table:number-rows-repeated="{repeat}">{inner}</table:table-row>'


def ods(*rows, before="", doctype="", media="spreadsheet"):
    content = (
        f"{doctype}<office:document-content {SPACES}><office:automatic-styles>"
        '<style:style style:name="hid"><style:table-properties table:display="false"/>'
        "</style:style></office:automatic-styles><office:body><office:spreadsheet>"
        f'{before}<table:table table:name="Log">{"".join(rows)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", f"application/vnd.oasis.opendocument.{media}")
        archive.writestr("content.xml", content, zipfile.ZIP_DEFLATED)
    return out.getvalue()
