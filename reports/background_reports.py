"""Reports that take long: built by a worker while a page shows how far it has got."""

from datetime import timedelta

from django.http import Http404
from django.urls import reverse

from arraycenter import runs, times
from arraycenter.accounts.roles import Actor
from arraycenter.models import Run
from arraycenter.periods import Period
from reports import archive, catalogue, document, mailing, regular_reports, serialization, tasks
from reports.models import Copy, Issue
from stations.scope import Scope

KEPT = timedelta(days=1)


def start(
    kind: str,
    period: Period,
    scope: Scope,
    actor: Actor,
    route: str,
    form: str = "",
    table: str = "",
) -> Run:
    """Start building a report in the background, and return its run. Asking twice starts it once.

    `route` names the page or the endpoint that will show the result.
    """
    if form == "pdf":
        document.require_pdf(kind)
    return tasks.prepare_report.start_once(
        f"{catalogue.named(kind).title}, {period}",
        actor,
        kind=kind,
        edges=list(period.query.values()),
        scope=scope.query,
        route=route,
        form=form,
        table=table,
    )


def prepare(
    progress: runs.Progress,
    kind: str,
    edges: list[str],
    scope: dict[str, str],
    route: str,
    form: str,
    table: str,
) -> str:
    """Build and store a report, and return the address at which it is shown."""
    progress(0.05, "Reading the records")
    period = Period(*map(times.parse_time, edges))
    report = catalogue.build_for(kind, period, Scope(**scope), progress)
    progress(0.8, "Laying out the pages")
    pdf = document.as_pdf(report) if form == "pdf" else None
    copy = Copy.objects.create(content=serialization.freeze(report), pdf=pdf)
    # A page leads on to a download by a button: its progress page can't be replaced by a file.
    query = {"ready" if route == "prepared-report" else "format": form, "table": table}
    return reverse(route, args=[copy.pk], query={k: v for k, v in query.items() if v})


def prepared_report(copy_id: int) -> Copy:
    if (copy := Copy.objects.filter(pk=copy_id, issue=None).first()) is None:
        raise Http404("A prepared report is kept for a day. Ask for it again.")
    return copy


def publish(progress: runs.Progress, report: str, period: str, scope: dict[str, str]) -> str:
    progress(0.05, "Reading the records")
    report_series = regular_reports.named(report)
    issue = archive.publish(
        report_series, Scope(**scope), report_series.cadence.named(period), progress.actor, progress
    )
    return issue.get_absolute_url()


def revise(progress: runs.Progress, issue_id: int, reason: str, send: bool) -> str:
    progress(0.05, "Reading the records")
    issue = Issue.objects.get(pk=issue_id)
    revision = mailing.revise(issue, reason, progress.actor, send=send, progress=progress)
    return revision.get_absolute_url()


def tidy() -> None:
    """Delete the prepared reports that are older than `KEPT`. Those of issues stay."""
    Copy.objects.filter(issue=None, created__lt=times.now() - KEPT).only("pk").delete()
