"""The page that converts EDAS-3 frames."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from waveforms.edas3 import uploads
from waveforms.edas3.conversion import LISTED, Conversion, ConversionOptions
from waveforms.edas3.forms import ConvertForm


@requires("operate")
def page(request: HttpRequest) -> HttpResponse:
    form = ConvertForm(request.POST, request.FILES) if request.POST else ConvertForm()
    context: dict[str, Any] = {"title": "Convert EDAS-3 to miniSEED", "form": form}
    if form.is_valid():
        with refusals_on(form):
            files = form.cleaned_data.pop("file")
            converted, address = uploads.convert(
                files, ConversionOptions(**form.cleaned_data), actor_of(request)
            )
            context |= {"done": converted, "address": address, **_tables(converted)}
    return render(request, "waveforms/convert.html", context | {"limit": settings.MAX_FILE_BYTES})


def _tables(converted: Conversion) -> dict[str, Table]:
    return {
        "files": Table.from_records(
            converted.files,
            Column("name", "File", "prose"),
            Column("number", "Channel", "count"),
            Column("kind"),
            Column("samples", kind="count"),
        ),
        "calibrations": Table.from_records(
            converted.calibrations[:LISTED],
            Column("kind"),
            Column("start", kind="time"),
            Column(
                "length", "", "count", "s", source=lambda c: int((c.end - c.start).total_seconds())
            ),
        ),
        "skipped": Table.from_records(
            converted.skipped[:LISTED],
            Column("file"),
            Column("offset", "At byte", "count"),
            Column("bytes", kind="count"),
            Column("cause"),
        ),
    }
