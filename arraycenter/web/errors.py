"""Error pages. Under /api/ they are JSON."""

from django.conf import settings
from django.core.exceptions import (
    BadRequest,
    DisallowedHost,
    ObjectDoesNotExist,
    RequestDataTooBig,
    TooManyFieldsSent,
    TooManyFilesSent,
)
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.http import url_has_allowed_host_and_scheme

from arraycenter.errors import Refusal


def _page(request: HttpRequest, status: int, title: str, detail: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": detail}, status=status)
    context = {"title": title, "detail": detail, "status": status, "came_from": _came_from(request)}
    try:
        return render(request, "error.html", context, status=status)
    except Exception:
        if status != 500:
            raise
        # The frame reads the database, which may be what failed.
        return HttpResponse(render_to_string("error.html", context), status=status)


def _came_from(request: HttpRequest) -> str:
    """Return the address of our own page that led here, or "" if the browser named none."""
    address = request.headers.get("Referer", "")
    ours = url_has_allowed_host_and_scheme(address, request.headers.get("Host", ""))
    return address if ours else ""


def wrong_method(request: HttpRequest, refusal: HttpResponse) -> HttpResponse:
    """Return a page that explains a 405, for which Django's own answer is empty."""
    detail = f"This address doesn't take {request.method} requests."
    if request.method == "GET":
        detail = "This address belongs to a button and has no page. Nothing was changed."
    response = _page(request, 405, "Not a page", detail)
    response["Allow"] = refusal["Allow"]
    return response


def too_large(request: HttpRequest, status: int, detail: str) -> HttpResponse:
    return _page(request, status, "Too large", detail)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, RequestDataTooBig):
        size = settings.DATA_UPLOAD_MAX_MEMORY_SIZE >> 20
        return too_large(request, 413, f"Apart from files, a request holds up to {size} MB.")
    if isinstance(exception, TooManyFieldsSent | TooManyFilesSent):
        fields, files = (
            settings.DATA_UPLOAD_MAX_NUMBER_FIELDS,
            settings.DATA_UPLOAD_MAX_NUMBER_FILES,
        )
        return too_large(
            request, 400, f"A request holds up to {fields:,} fields and {files} files."
        )
    detail = "The request could not be understood."
    if isinstance(exception, DisallowedHost):
        detail = "The service doesn't answer to this name. Set ARRAYCENTER_URL to its address."
    elif isinstance(exception, Refusal | BadRequest):
        detail = str(exception)
    return _page(request, 400, "That can't be done", detail)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _page(request, 403, "Not allowed", str(exception))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Return a page with the message that our view gave, or else with a general one."""
    # For an address that no route matches, Django gives a dictionary of the routes that it tried.
    message = exception.args[0] if exception.args else None
    # `get_object_or_404` raises while it handles DoesNotExist, and its message names our model.
    from_shortcut = (
        isinstance(exception.__context__, ObjectDoesNotExist) and not exception.__suppress_context__
    )
    if from_shortcut or not isinstance(message, str):
        message = "There is nothing at this address."
    return _page(request, 404, "Not found", message)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    detail = "The form could not be verified. Go back, reload the page and send it again."
    return _page(request, 403, "Not sent", f"{detail} ({reason})")


def failure(request: HttpRequest) -> HttpResponse:
    return _page(request, 500, "Something went wrong", "The service's log has the details.")
