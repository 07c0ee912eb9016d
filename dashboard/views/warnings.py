"""The page of early warnings."""

from django.http import HttpRequest, HttpResponse

from arraycenter.web.permissions import requires
from dashboard import early_warnings


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return early_warnings.WARNINGS.respond(request, early_warnings.warnings())
