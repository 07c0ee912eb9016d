"""Converting EDAS-3 frames in the API."""

from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from arraycenter.errors import Refusal
from arraycenter.intake import staging
from arraycenter.web.listing import download
from arraycenter.web.permissions import actor_of
from waveforms.edas3 import uploads
from waveforms.edas3.conversion import ConversionOptions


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
        files, choices = request.FILES.getlist("file"), ConversionOptions(**given.validated_data)
        converted, address = uploads.convert(files, choices, actor_of(request))
        return Response(converted.as_json() | {"download": address})


class ConvertedApi(APIView):
    """The miniSEED of a conversion, as a ZIP. It is held for a day."""

    read_action = "operate"

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    def get(self, request: Request, ticket: str) -> HttpResponse:
        try:
            return download(staging.get(ticket), "application/zip", "edas3-miniseed.zip")
        except Refusal:
            raise Refusal("this conversion is no longer held: convert the files again") from None
