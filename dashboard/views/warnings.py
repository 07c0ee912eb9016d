from django.http import HttpRequest, HttpResponse

from arraycenter.web.gate import requires
from dashboard import outlooks


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return outlooks.WARNINGS.respond(request, outlooks.warnings())
