from datetime import timedelta

from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse

from arraycenter import __version__, times
from arraycenter.accounts.roles import PUBLIC
from arraycenter.output.shape import Column, Headline, Table
from arraycenter.web.gate import requires
from system import checks, vitals
from system.findings import Finding, overall, worst_first
from system.middleware import RETRY_AFTER, expected


@requires(PUBLIC)
def readyz(request: HttpRequest) -> JsonResponse:
    """Whether this process can take requests; with `?all`, whether the whole service works.

    Anyone may ask, so the answer names the checks that fail and says no more.
    """
    try:
        found = [checks.schema(), checks.data_folder()]
        if "all" in request.GET and overall(found) == "good":
            found = checks.of_work(vitals.take())
    except Error:
        found = [Finding("database", "critical", "")]
    if failing := sorted({finding.check for finding in found if finding.state == "critical"}):
        body = {"status": "not ready", "failing": failing}
        return expected(JsonResponse(body, status=503, headers=RETRY_AFTER))
    return JsonResponse({"status": "ok"})


@requires("administer")
def page(request: HttpRequest) -> HttpResponse:
    now = vitals.take()
    found = worst_first([checks.schema(), checks.data_folder(), *checks.of_work(now)])
    context = {
        "title": "System",
        "version": __version__,
        "state": overall(found),
        "headlines": _headlines(now),
        "problems": [(one, one.remedy.split("`")) for one in found if one.state != "good"],
        "passed": Table.of(
            [one for one in found if one.state == "good"],
            Column("check"),
            Column("state", kind="state"),
            Column("detail", "Found", "prose"),
        ),
        "processes": Table.of(
            sorted(now.processes, key=lambda process: process.state == "active"),
            Column("parts", "Runs", "prose", source=lambda process: ", ".join(process.parts)),
            Column("state", kind="state"),
            Column("host", kind="code"),
            Column("pid", "Process", "code"),
            Column("version"),
            Column("started", kind="time", aged=True),
            Column("seen", "Last seen", "time", aged=True),
            empty="No process has reported. Start them as the deployment manual describes.",
        ),
        "queues": Table.of(
            now.queues,
            Column("name", "Queue"),
            *(Column(name, kind="count") for name in ("waiting", "running", "retrying")),
            Column("age_s", "Longest wait", "number", "s", digits=0),
        ),
    }
    return render(request, "system/system.html", context)


def _headlines(now: vitals.Vitals) -> list[Headline]:
    scans = [archive.scanned for archive in now.archives if archive.scanned]
    quick, long = (times.describe(timedelta(seconds=queue.age_s)) for queue in now.queues)
    return [
        Headline(
            Column("workers", kind="count"),
            now.count("quick") + now.count("long"),
            f"{now.count('quick')} for alarms, {now.count('long')} for long jobs",
        ),
        Headline(Column("queue_age"), quick, f"{long} for long jobs"),
        Headline(
            Column("last_scan"),
            f"{times.describe(times.now() - max(scans))} ago" if scans else "–",
            f"{max(scans):%Y-%m-%d %H:%M} UTC" if scans else "No archive has been scanned",
            reverse("waveform-sources"),
        ),
        Headline(
            Column("undelivered_mail", kind="count"),
            now.outbox.waiting + now.outbox.failed,
            f"{now.outbox.waiting:,} waiting, {now.outbox.failed:,} failed",
            reverse("outbox"),
        ),
        Headline(
            Column("database", kind="number", unit="MB", digits=0),
            now.database_bytes / 2**20,
            f"{now.disk_free_bytes / 2**30:,.1f} GB of disk free",
        ),
    ]
