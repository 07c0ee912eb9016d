"""A station's channel status table."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from arraycenter.output import spreadsheets
from arraycenter.web.gate import requires
from arraycenter.web.listing import download
from quality import status
from stations.models import Station

_EXPORTS = {
    "csv": (spreadsheets.as_csv, spreadsheets.CSV_TYPE),
    "xlsx": (spreadsheets.as_xlsx, spreadsheets.XLSX_TYPE),
}


@requires("read")
def page(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    rows = status.of(list(status.rated().filter(station=station)))
    if (form := request.GET.get("format", "")) in _EXPORTS:
        write, media_type = _EXPORTS[form]
        return download(write([status.table(rows)]), media_type, f"{station}-channel-status.{form}")
    headings = {count: count.replace("_", " ").capitalize() for count in status.COUNTS}
    lines = [(row["channel"], [(headings[c], row[c]) for c in headings]) for row in rows]
    lines.sort(key=lambda line: all(cell.state != status.UNSATISFACTORY for _, cell in line[1]))
    context = {"station": station, "headings": headings.values(), "lines": lines}
    return render(request, "quality/status.html", context)
