"""The role check that every page passes. A view that states no rule is closed to everyone."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin

from arraycenter.accounts.roles import PUBLIC, Actor, needs
from arraycenter.errors import Refusal
from arraycenter.models import User
from arraycenter.web import errors

View = TypeVar("View", bound=Callable[..., Any])

NOBODY = Actor("nobody", role="")
# Plotly sets styles from script, hence the inline styles. Nothing is fetched from another host.
CONTENT_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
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
    if isinstance(by_token := getattr(request, "auth", None), Actor):
        return by_token
    user = getattr(request, "user", None)
    return Actor(user.username, user.role) if isinstance(user, User) else NOBODY


class Gate(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        if "\0" in request.path or any("\0" in value for value in request.GET.values()):
            raise BadRequest("The address holds a null character.")
        if hasattr(getattr(view, "cls", None), "permission_classes"):
            return None  # web.api.RolePermission asks the same table, once the token is known.
        action = action_for(view, request.method)
        if action is None:
            raise PermissionDenied("This page has no access rule.")
        actor = actor_of(request)
        if actor is NOBODY and action != PUBLIC:
            return redirect_to_login(request.get_full_path())
        if not actor.may(action):
            raise PermissionDenied(f"Your role is {actor.role}. {needs(action)}")
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return errors.bad_request(request, error) if isinstance(error, Refusal) else None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
        if "Cache-Control" not in response.headers:
            add_never_cache_headers(response)
        return response
