"""The jobs, schedules and runs that prepare, issue and mail reports."""

from datetime import timedelta

from arraycenter import jobs, runs, schedules
from arraycenter.jobs import Once, Queue


@jobs.declare("send-reports", queue=Queue.LONG, once=Once.UNTIL_FINISHED)
def send_reports(**edition: str) -> None:
    from reports import mailing

    mailing.queue_due(**edition)


@jobs.declare("send-revision", queue=Queue.LONG)
def send_revision(issue_id: int) -> None:
    from reports import mailing

    mailing.queue_revision(issue_id)


@jobs.declare("send-test-report", queue=Queue.LONG)
def send_test_report(subscription_id: int, key: str) -> None:
    from reports import mailing

    mailing.queue_test(subscription_id, key)


@schedules.declare("send-reports", every=timedelta(seconds=5))
def plan_reports() -> None:
    from reports import mailing

    mailing.plan()


@schedules.declare("review-issues", every=timedelta(seconds=30), queue=Queue.LONG)
def review_issues() -> None:
    from reports import archive

    archive.review_due()


@schedules.declare("tidy-reports", every=timedelta(hours=1), queue=Queue.LONG)
def tidy_reports() -> None:
    from reports import background_reports

    background_reports.tidy()


@runs.declare("prepare-report", action="read")
def prepare_report(
    progress: runs.Progress,
    kind: str,
    edges: list[str],
    scope: dict[str, str],
    route: str,
    form: str,
    table: str,
) -> str:
    from reports import background_reports

    return background_reports.prepare(progress, kind, edges, scope, route, form, table)


@runs.declare("publish-issue")
def publish_issue(progress: runs.Progress, report: str, period: str, scope: dict[str, str]) -> str:
    from reports import background_reports

    return background_reports.publish(progress, report, period, scope)


@runs.declare("revise-issue")
def revise_issue(progress: runs.Progress, issue_id: int, reason: str, send: bool) -> str:
    from reports import background_reports

    return background_reports.revise(progress, issue_id, reason, send)
