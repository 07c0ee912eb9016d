"""The System page and the readiness probe."""

from django.contrib import messages
from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from arraycenter import __version__, troubled_jobs
from arraycenter.accounts.roles import PUBLIC
from arraycenter.errors import Refusal
from arraycenter.web.permissions import requires
from system import checks, job_incidents, listing, vitals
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
        "troubled_jobs": [(job, troubled_jobs.title(job)) for job in troubled_jobs.current()],
    }
    return render(request, "system/system.html", context)


@requires("administer")
@require_POST
def act_on_job(request: HttpRequest, pk: int, action: str) -> HttpResponse:
    job = get_object_or_404(troubled_jobs.current(), pk=pk)
    try:
        if action == "retry":
            troubled_jobs.retry(job)
            messages.success(request, f"{troubled_jobs.title(job)} is being tried again.")
        else:
            job_incidents.dismiss(job)
            messages.success(request, f"{troubled_jobs.title(job)} is dismissed.")
    except Refusal as error:
        messages.error(request, str(error))
    return redirect("system")
