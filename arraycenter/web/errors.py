"""Error pages. Under /api/ they are JSON."""

from django.core.exceptions import BadRequest, DisallowedHost, RequestDataTooBig
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from arraycenter.errors import Refusal


def _page(request: HttpRequest, status: int, title: str, detail: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": detail}, status=status)
    context = {"title": title, "detail": detail}
    if status == 500:
        # The frame reads the database, which may be what failed.
        return HttpResponse(render_to_string("error.html", context), status=status)
    return render(request, "error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, RequestDataTooBig):
        return _page(request, 413, "Too large", "The request is larger than 8 MB.")
    detail = "The request could not be understood."
    if isinstance(exception, DisallowedHost):
        detail = "The service doesn't answer to this name. Set ARRAYCENTER_URL to its address."
    elif isinstance(exception, Refusal | BadRequest):
        detail = str(exception)
    return _page(request, 400, "That can't be done", detail)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _page(request, 403, "Not allowed", str(exception))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    said = exception.args[0] if exception.args else None
    ours = isinstance(said, str) and "matches the given query" not in said
    return _page(
        request, 404, "Not found", str(said) if ours else "There is nothing at this address."
    )


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    detail = "The form could not be verified. Go back, reload the page and send it again."
    return _page(request, 403, "Not sent", f"{detail} ({reason})")


def failure(request: HttpRequest) -> HttpResponse:
    return _page(request, 500, "Something went wrong", "The service's log has the details.")
