"""Converting uploaded EDAS-3 frames, on a page and in the API."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake import staging
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.gate import actor_of, requires
from arraycenter.web.listing import download
from monitoring.alarms.forms import STATION
from waveforms.edas3 import conversion, keeping
from waveforms.edas3.conversion import LISTED, Choices, Conversion


def _convert(
    files: Sequence[UploadedFile], choices: Choices, actor: Actor
) -> tuple[Conversion, str]:
    """With the address of its ZIP, which is held for a day."""
    if not files:
        raise FieldRefusal("file", "send the frames as one or more files, in the field 'file'")
    if sum(file.size or 0 for file in files) > settings.MAX_FILE_BYTES:
        raise FieldRefusal(
            "file", f"these are over {settings.MAX_FILE_BYTES >> 20} MB: use `arraycenter convert`"
        )
    done = conversion.convert([(file.name or "file", file.read()) for file in files], choices)
    keeping.log_calibrations(done, actor)
    return done, reverse("api-converted", args=[staging.put(keeping.as_zip(done))])


class _Files(forms.FileInput):
    allow_multiple_selected = True


class ConvertForm(forms.Form):
    file = forms.Field(label="Files of frames", widget=_Files)
    station = forms.CharField(
        max_length=20, widget=STATION, help_text="NET.STA. It need not be in the inventory."
    )
    location = forms.CharField(required=False, max_length=2)
    channels = forms.CharField(
        required=False,
        max_length=20,
        help_text="Of channels 1, 2 and 3, such as SHZ,SHE,SHN. Empty for codes like BH1.",
    )
    site = forms.IntegerField(
        label="Site ID",
        required=False,
        min_value=0,
        max_value=65535,
        help_text="If the frames are of several. Empty for the commonest.",
    )
    strict = forms.BooleanField(label="Leave out frames that noise follows", required=False)


@requires("operate")
def page(request: HttpRequest) -> HttpResponse:
    form = ConvertForm(request.POST, request.FILES) if request.POST else ConvertForm()
    context: dict[str, Any] = {"title": "Convert EDAS-3 to miniSEED", "form": form}
    if form.is_valid():
        with refusals_on(form):
            files = form.cleaned_data.pop("file")
            done, address = _convert(files, Choices(**form.cleaned_data), actor_of(request))
            context |= {"done": done, "address": address, **_tables(done)}
    return render(request, "waveforms/convert.html", context | {"limit": settings.MAX_FILE_BYTES})


def _tables(done: Conversion) -> dict[str, Table]:
    return {
        "files": Table.of(
            done.files,
            Column("name", "File", "prose"),
            Column("number", "Channel", "count"),
            Column("kind"),
            Column("samples", kind="count"),
        ),
        "calibrations": Table.of(
            done.calibrations[:LISTED],
            Column("kind"),
            Column("start", kind="time"),
            Column(
                "length", "", "count", "s", source=lambda c: int((c.end - c.start).total_seconds())
            ),
        ),
        "skipped": Table.of(
            done.skipped[:LISTED],
            Column("file"),
            Column("offset", "At byte", "count"),
            Column("bytes", kind="count"),
            Column("cause"),
        ),
    }


class ChoicesSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(max_length=20)
    location = serializers.CharField(max_length=2, required=False, allow_blank=True)
    channels = serializers.CharField(max_length=20, required=False, allow_blank=True)
    site = serializers.IntegerField(min_value=0, max_value=65535, required=False)
    strict = serializers.BooleanField(default=False)


class ConvertApi(APIView):
    """Convert EDAS-3 frames, sent in one or more multipart fields `file`, and log calibrations.

    The answer is that of `arraycenter convert --format json`, with the `download` of a ZIP.
    """

    parser_classes = [MultiPartParser]
    read_action = write_action = "operate"

    @extend_schema(
        parameters=[ChoicesSerializer],
        request=inline_serializer("Frames", {"file": serializers.FileField()}),
        responses=OpenApiTypes.OBJECT,
    )
    def post(self, request: Request) -> Response:
        given = ChoicesSerializer(data=request.query_params.dict() | request.POST.dict())
        given.is_valid(raise_exception=True)
        files, choices = request.FILES.getlist("file"), Choices(**given.validated_data)
        done, address = _convert(files, choices, actor_of(request))
        return Response(done.as_json() | {"download": address})


class ConvertedApi(APIView):
    """The miniSEED of a conversion, as a ZIP. It is held for a day."""

    read_action = "operate"

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    def get(self, request: Request, ticket: str) -> HttpResponse:
        try:
            return download(staging.get(ticket), "application/zip", "edas3-miniseed.zip")
        except Refusal:
            raise Refusal("this conversion is no longer held: convert the files again") from None
