"""Telling clients to come back, while the database is away or busy or the disk is full."""

import logging
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from django.core.signals import got_request_exception
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from arraycenter import database

log = logging.getLogger(__name__)

Response = TypeVar("Response", bound=HttpResponse)

RETRY_AFTER = {"Retry-After": "5"}
_WATCHED = "arraycenter.availability"


class Availability:
    """Answers 503 during an outage. List it before every middleware that uses the database."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        self._outages = database.OutageLog(log)

    def __call__(self, request: HttpRequest) -> HttpResponse:
        request.META[_WATCHED] = True
        try:
            with database.answering_client():
                return self.get_response(request)
        except Exception as error:
            if not (outage := database.outage(error)):
                raise
            self._outages.warn("Clients are being told to come back.", outage)
            return _come_back(request, f"{outage} Try again in a moment.")
        finally:
            del request.META[_WATCHED]


def _come_back(request: HttpRequest, detail: str) -> HttpResponse:
    headers = RETRY_AFTER | {"Cache-Control": "no-store"}
    if request.path.startswith("/api/"):
        response: HttpResponse = JsonResponse({"detail": detail}, status=503, headers=headers)
    else:
        page = render_to_string("error.html", {"title": "Back shortly", "detail": detail})
        response = HttpResponse(page, status=503, headers=headers)
    return without_error_log(response)


def without_error_log(response: Response) -> Response:
    """Keep Django from logging this answer as an error of ours."""
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response


def _pass_outage_on(request: HttpRequest | None = None, **_: Any) -> None:
    """Django turns an exception into a 500 at each layer, and this is its only hook before that."""
    error = sys.exception()
    if error and request and _WATCHED in request.META and database.outage(error):
        raise error


got_request_exception.connect(_pass_outage_on)
