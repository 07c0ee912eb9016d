"""What every API endpoint shares: tokens, roles, paging and errors."""

import json
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import LimitOffsetPagination
from rest_framework.parsers import JSONParser
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response

from arraycenter.accounts import access, credentials
from arraycenter.accounts.roles import Actor, describe_required_roles
from arraycenter.errors import Refusal
from arraycenter.models import Access
from arraycenter.web import input_checks
from arraycenter.web.forms import sentence
from arraycenter.web.permissions import NOBODY, actor_of


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[AnonymousUser, Actor] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        token = credentials.find_token(secret.strip())
        name, state = (f"token {token.name}", token.state) if token else ("a token", "unknown")
        if token is None or state != "active":
            detail = f"{state.capitalize()}: {access.describe_request(request)}"
            access.note(request, Access.Event.REFUSED, name, detail)
            raise exceptions.AuthenticationFailed(f"This token is {state}.")
        access.note_use(request, token)
        return AnonymousUser(), Actor(name, token.role, tuple(token.stations))

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class RolePermission(BasePermission):
    """The role check for API views.

    Reading needs the view's `read_action`, which is "read" by default. Anything else needs its
    `write_action`, and is left to administrators if it names none.
    """

    def has_permission(self, request: Request, view: Any) -> bool:
        actor = actor_of(request)
        if request.method in ("GET", "HEAD", "OPTIONS"):
            action = getattr(view, "read_action", "read")
        elif actor is NOBODY:
            return False
        else:
            action = getattr(view, "write_action", "administer")
        if not actor.may(action):
            self.message = f"Your role is {actor.role}. {describe_required_roles(action)}"
        return actor.may(action)


class TooLarge(exceptions.APIException):
    status_code = 413


class JsonParser(JSONParser):
    """A JSON parser with limits on size.

    A subclass that is not `strict` leaves it to its view to check every value.
    """

    def parse(self, stream: Any, media_type: Any = None, parser_context: Any = None) -> Any:
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if int(parser_context["request"].META.get("CONTENT_LENGTH") or 0) > limit:
            raise TooLarge(f"A JSON body holds up to {limit >> 20} MB.")
        body = stream.read(limit)
        if body.count(b"[") + body.count(b"{") > input_checks.MAX_JSON_CONTAINERS:
            raise TooLarge(
                f"A JSON body holds up to {input_checks.MAX_JSON_CONTAINERS:,} lists and objects."
            )
        try:
            data = json.loads(_text(body, parser_context["request"].encoding))
        except RecursionError:
            raise exceptions.ParseError(input_checks.TOO_DEEP) from None
        except (json.JSONDecodeError, UnicodeError) as error:
            raise exceptions.ParseError(f"This is not JSON: {error}.") from None
        except ValueError:
            raise exceptions.ParseError("A number in the JSON is too long.") from None
        if self.strict:
            input_checks.screen_json(data)
        return data


def _text(body: bytes, declared: str | None) -> str:
    detected = json.detect_encoding(body)
    return body.decode(declared if declared and detected == "utf-8" else detected)


class AlwaysJson(DefaultContentNegotiation):
    """Treats every body and answer as JSON, since small devices send odd headers."""

    def select_parser(self, request: Request, parsers: Any) -> Any:
        return next(iter(parsers), None)

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class FilterBackend(DjangoFilterBackend):  # type: ignore[misc]
    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        filters = self.get_filterset(request, queryset, view)
        if filters is None:
            return queryset
        if not filters.is_valid():
            # django-filter would take a message, and any % that it quotes, as a format.
            raise exceptions.ValidationError({k: list(v) for k, v in filters.errors.items()})
        return filters.qs


class Pagination(LimitOffsetPagination):
    default_limit = 1000
    max_limit = 10_000


def explain(error: Exception, context: dict[str, Any]) -> Response | None:
    """Turn a refusal into a 400 response, and leave other errors to REST framework."""
    from rest_framework.views import exception_handler  # which imports this module

    if isinstance(error, Refusal):
        field = getattr(error, "field", "")
        return Response(
            {"detail": sentence(error)} | ({field: [sentence(error)]} if field else {}), 400
        )
    return exception_handler(error, context)
