from django.http import HttpRequest, HttpResponse

from arraycenter.web.gate import requires
from calibrations import listing
from calibrations.models import Tolerance


@requires("read")
def results(request: HttpRequest) -> HttpResponse:
    return listing.RESULTS.respond(request, listing.results())


@requires("read")
def tolerances(request: HttpRequest) -> HttpResponse:
    return listing.TOLERANCES.respond(request, Tolerance.objects.all())
