"""The service's addresses. Its WADL describes them, so the OpenAPI schema leaves them out."""

from http import HTTPStatus
from typing import Any

from django.http import HttpResponse
from django.template.loader import render_to_string
from rest_framework import exceptions
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.views import APIView

from arraycenter import preferences, site_url, times
from arraycenter.accounts.roles import describe_required_roles
from arraycenter.errors import Refusal
from arraycenter.web.permissions import actor_of
from waveforms.fdsn import answer, formats
from waveforms.fdsn import request as requests

BASE = "/fdsnws/availability/1/"
VERSION = "1.0.0"
IS_PUBLIC = "fdsn-availability-is-public"
MAX_BODY_BYTES = 256 * 1024


class MayRead(BasePermission):
    """A POST only asks, so it needs what a GET needs."""

    message = describe_required_roles("read")

    def has_permission(self, request: Request, view: Any) -> bool:
        return actor_of(request).may("read") or preferences.get(IS_PUBLIC, False)


class Endpoint(APIView):
    permission_classes = [MayRead]
    schema = None

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, Refusal):
            return self.error(413 if isinstance(exc, answer.TooLargeError) else 400, str(exc))
        if not isinstance(exc, exceptions.APIException):
            return super().handle_exception(exc)
        response = self.error(exc.status_code, str(exc.detail))
        if exc.status_code == 401:
            response["WWW-Authenticate"] = "Bearer"
        return response

    def error(self, status: int, detail: str) -> HttpResponse:
        """Return an error in the layout that all FDSN web services share."""
        paragraphs = [
            f"Error {status}: {HTTPStatus(status).phrase}",
            detail,
            f"Usage details are available from {site_url.absolute(BASE)}",
            f"Request:\n{site_url.absolute(self.request.get_full_path())}",
            f"Request Submitted:\n{times.iso(times.now())}",
            f"Service version:\n{VERSION}\n",
        ]
        return _text("\n\n".join(paragraphs), status=status)


class Method(Endpoint):
    def get(self, request: Request, method: str) -> HttpResponse:
        return self._answer(requests.from_query(method, _in_address(request)))

    def post(self, request: Request, method: str) -> HttpResponse:
        # ROVER lets its user choose the address, but not the body.
        if request.GET.keys() - {"latest"}:
            raise Refusal("With POST, all parameters go in the body.")
        body = request.stream.read(MAX_BODY_BYTES + 1) if request.stream else b""
        if len(body) > MAX_BODY_BYTES:
            raise answer.TooLargeError(f"A request holds up to {MAX_BODY_BYTES >> 10} kB.")
        text = body.decode("utf-8-sig", "replace")
        return self._answer(requests.from_body(method, text, _in_address(request)))

    def _answer(self, asked: requests.AvailabilityRequest) -> HttpResponse:
        if rows := answer.rows(asked):
            return _text(formats.write(asked, rows), formats.MEDIA_TYPES[asked.format])
        if asked.nodata == 404:
            return self.error(404, "No data matches the request.")
        return HttpResponse(status=204)


class Version(Endpoint):
    def get(self, request: Request) -> HttpResponse:
        return _text(VERSION)


class Wadl(Endpoint):
    def get(self, request: Request) -> HttpResponse:
        context = _description() | {"media_types": sorted(set(formats.MEDIA_TYPES.values()))}
        return _text(render_to_string("waveforms/application.wadl", context), "application/xml")


class Usage(Endpoint):
    def get(self, request: Request) -> HttpResponse:
        return HttpResponse(
            render_to_string("waveforms/fdsn.html", _description(), request._request)
        )


def _in_address(request: Request) -> list[tuple[str, str]]:
    return [(name, value) for name, values in request.GET.lists() for value in values]


def _description() -> dict[str, Any]:
    methods = [
        {"name": name, "types": requests.TYPES[name], "choices": choices}
        for name, choices in requests.CHOICES.items()
    ]
    return {"base": site_url.absolute(BASE), "methods": methods, "title": "fdsnws-availability"}


def _text(content: str, media_type: str = "text/plain", status: int = 200) -> HttpResponse:
    return HttpResponse(content, f"{media_type}; charset=utf-8", status)
