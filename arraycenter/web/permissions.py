"""The role check that every page passes. A view that states no rule is closed to everyone."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin

from arraycenter.accounts import access
from arraycenter.accounts.roles import PUBLIC, Actor, describe_required_roles
from arraycenter.errors import Refusal
from arraycenter.models import Access, User
from arraycenter.web import errors, input_checks

request_log = logging.getLogger("arraycenter.requests")

View = TypeVar("View", bound=Callable[..., Any])

NOBODY = Actor("nobody", role="")
# Plotly sets styles from script, hence the inline styles. Nothing is fetched from another host.
CONTENT_POLICY = (
    "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)


def requires(action: str, *, to_change: str | None = None) -> Callable[[View], View]:
    """Name the entry of the permission table for a page, and another for POST if it differs."""

    def mark(view: View) -> View:
        view.__dict__.update(read_action=action, write_action=to_change or action)
        return view

    return mark


def action_for(view: object, method: str | None) -> str | None:
    if method in ("GET", "HEAD", "OPTIONS"):
        return getattr(view, "read_action", None)
    return getattr(view, "write_action", None)


def actor_of(request: HttpRequest) -> Actor:
    """Return the token or person behind a request, or NOBODY."""
    if isinstance(by_token := getattr(request, "auth", None), Actor):
        return by_token
    user = getattr(request, "user", None)
    return Actor(user.username, user.role) if isinstance(user, User) else NOBODY


class Gate(MiddlewareMixin):
    """The middleware that screens input, checks the role, and adds headers and log entries."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        return input_checks.screen_request(request)

    def process_view(
        self, request: HttpRequest, view: Any, _: Any, arguments: dict[str, Any]
    ) -> HttpResponse | None:
        input_checks.screen_arguments(arguments)
        if hasattr(getattr(view, "cls", None), "permission_classes"):
            return None  # web.api.RolePermission asks the same table, once the token is known.
        action = action_for(view, request.method)
        if action is None:
            raise PermissionDenied("This page has no access rule.")
        actor = actor_of(request)
        if actor is NOBODY and action != PUBLIC:
            return redirect_to_login(request.get_full_path())
        if not actor.may(action):
            raise PermissionDenied(f"Your role is {actor.role}. {describe_required_roles(action)}")
        input_checks.screen_fields(request.POST)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return errors.bad_request(request, error) if isinstance(error, Refusal) else None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if isinstance(response, HttpResponseNotAllowed):
            response = errors.wrong_method(request, response)
        response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
        if "Cache-Control" not in response.headers:
            add_never_cache_headers(response)
        if response.status_code == 403 and (actor := actor_of(request)) is not NOBODY:
            access.note(request, Access.Event.REFUSED, actor.name, access.describe_request(request))
        if settings.REQUEST_LOG:
            # With the database away, asking who it was would fail again.
            name = actor_of(request).name if response.status_code < 500 else "-"
            line = (access.address_of(request), name, access.describe_request(request))
            request_log.info('%s "%s" %s %d', *line, response.status_code)
        return response
