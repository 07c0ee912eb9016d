"""The feed of channels that are not to be trusted."""

from datetime import timedelta

from django.http import Http404, HttpResponse, JsonResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from arraycenter.accounts.roles import PUBLIC
from arraycenter.errors import FieldRefusal
from arraycenter.output import spreadsheets
from arraycenter.periods import Period
from reports import catalogue, report_settings
from reports.api.reports import SELECTION
from reports.builders import untrusted

# Without `from`, the feed reaches back beyond any record, so that nothing is left out unasked.
ALL_TIME = timedelta(days=170 * 365)
LONGEST_PATTERN = 40


class FeedApi(APIView):
    """Which channels not to trust, and when. It needs no token if it has been made public."""

    @property
    def read_action(self) -> str:
        return PUBLIC if report_settings.feed_is_public() else "read"

    @extend_schema(
        parameters=[
            OpenApiParameter("form", str, "path", enum=["csv", "json"]),
            *SELECTION,
            OpenApiParameter("channel", str, description="NET.STA.LOC.CHA, with * and ?."),
        ],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, form: str) -> HttpResponse:
        if form not in ("csv", "json"):
            raise Http404("The feed is untrusted.csv or untrusted.json.")
        query = request.query_params
        pattern = query.get("channel", "").upper().replace(".--.", "..") or "*"
        if len(pattern) > LONGEST_PATTERN:
            raise FieldRefusal("channel", f"A pattern has up to {LONGEST_PATTERN} characters.")
        period = Period.parse(query.get("from"), query.get("to"), ALL_TIME)
        scope = catalogue.scope_of(query.get("network"), query.get("group"))
        table = untrusted.spans(period, scope, pattern)
        headers = {"Access-Control-Allow-Origin": "*"} if self.read_action == PUBLIC else {}
        if form == "csv":
            return HttpResponse(
                spreadsheets.as_csv([table]), spreadsheets.CSV_TYPE, headers=headers
            )
        content = {
            "spans": table.as_json(),
            "unchecked": untrusted.unchecked_channels(period, scope, pattern),
        }
        return JsonResponse(period.query | content, headers=headers)
