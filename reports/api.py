from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from arraycenter import extensions
from arraycenter.web.listing import download
from reports import catalogue, formats


class ReportApi(APIView):
    """A report for the period [from, to), which stops at the present."""

    @extend_schema(
        parameters=[
            OpenApiParameter("kind", str, "path", enum=list(extensions.names("reports"))),
            OpenApiParameter("from", str, description="A date or time, in UTC."),
            OpenApiParameter("to", str, description="Not included. By default, now."),
            OpenApiParameter("format", str, enum=list(formats.FORMATS), default="json"),
            OpenApiParameter("table", str, description="Only the table of this name."),
        ],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, kind: str) -> HttpResponse:
        if kind not in (known := extensions.names("reports")):
            raise Http404(f"The reports are: {', '.join(known)}.")
        asked = request.query_params
        form = formats.named(asked.get("format") or "json")
        report = formats.only(
            catalogue.build(kind, asked.get("from"), asked.get("to")), asked.get("table")
        )
        if form.suffix in ("json", "txt"):
            return HttpResponse(form.render(report), form.media_type)
        return download(form.render(report), form.media_type, formats.file_name(report, form))
