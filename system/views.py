"""The System page and the readiness probe."""

from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from arraycenter import __version__
from arraycenter.accounts.roles import PUBLIC
from arraycenter.web.permissions import requires
from system import checks, listing, vitals
from system.check_results import CheckResult, critical, overall
from system.middleware import RETRY_AFTER, without_error_log


@requires(PUBLIC)
def readyz(request: HttpRequest) -> JsonResponse:
    """Whether this process can take requests; with `?all`, whether the whole service works.

    Anyone may ask, so the answer names the checks that fail and says no more.
    """
    try:
        found = [checks.schema(), checks.data_folder()]
        if "all" in request.GET and overall(found) == "good":
            found = checks.check_operation(vitals.read_vitals())
    except Error:
        found = [CheckResult("database", "critical", "")]
    if failing := sorted(critical(found)):
        body = {"status": "not ready", "failing": failing}
        return without_error_log(JsonResponse(body, status=503, headers=RETRY_AFTER))
    return JsonResponse({"status": "ok"})


@requires("administer")
def page(request: HttpRequest) -> HttpResponse:
    now = vitals.read_vitals()
    found = checks.check_all(now)
    context = {
        "title": "System",
        "version": __version__,
        "state": overall(found),
        "headlines": listing.headlines(now),
        "problems": [(one, one.remedy.split("`")) for one in found if one.state != "good"],
        "passed": listing.passed(found),
        "processes": listing.processes(now),
        "queues": listing.queues(now),
    }
    return render(request, "system/system.html", context)
