"""Letting other sites' pages read the availability service while it is public."""

from collections.abc import Callable
from contextlib import suppress

from django.db import Error
from django.http import HttpRequest, HttpResponse

from arraycenter import database, preferences
from waveforms.fdsn.views import BASE, IS_PUBLIC

# With "*" for the origin, a browser shows no page an answer for which it sent cookies.
HEADERS = {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Retry-After"}
PREFLIGHT_HEADERS = {
    "Access-Control-Allow-Methods": "GET, POST",
    "Access-Control-Allow-Headers": "Content-Type",
}


class AllowAnyOrigin:
    """A middleware, since some errors come from no view. List it before the one that gives 503."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        # While the database is away, the choice that was last read holds.
        self._is_public = False

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        if not request.path.startswith(BASE):
            return response
        if response.status_code != 503:
            with suppress(Error), database.answering_client():
                self._is_public = preferences.get(IS_PUBLIC, False)
        if self._is_public:
            added = HEADERS | PREFLIGHT_HEADERS if request.method == "OPTIONS" else HEADERS
            for name, value in added.items():
                response[name] = value
        return response
