from django.http import HttpRequest, HttpResponse

from arraycenter.web.gate import requires
from monitoring.interruptions.listing import INTERRUPTIONS, interruptions


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    return INTERRUPTIONS.respond(request, interruptions())
