"""The archive: numbering and freezing issues, and noticing when late evidence changes one."""

import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from django.db import transaction
from django.db.models import Max, Q, QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Change
from arraycenter.periods import Period
from reports import catalogue, differences, mail_text, serialization
from reports.catalogue import Progress, ScopedReport, unwatched
from reports.models import Copy, Issue
from reports.regular_reports import Series
from stations.scope import Scope

# An issue is checked again after this share of its age, but not sooner than SOONEST.
AGE_SHARE = 0.02
SOONEST = timedelta(minutes=15)
EDITED_EVIDENCE = (
    "calibrations.result",
    "maintenance.workorder",
    "monitoring.interruption",
    "monitoring.networklog",
    "monitoring.ruling",
)
DATE_FIELDS = ("start", "end", "time", "opened", "completed")


def in_force() -> QuerySet[Issue]:
    """Return the issues that no revision has superseded."""
    return Issue.objects.filter(superseded=False)


def of_series(series: Series, scope: Scope) -> QuerySet[Issue]:
    return in_force().filter(report=series.name, network=scope.network, group=scope.group)


def report_of(issue: Issue) -> ScopedReport:
    """Return the report as it was frozen in this issue."""
    return replace(serialization.thaw(issue.copy.content), issue=issue.numbering)


def require_over(series: Series, period: Period) -> None:
    if period.end > times.now():
        label = series.cadence.label(period)
        raise FieldRefusal("period", f"{label} is not over until {times.iso(period.end)}.")


def publish(
    series: Series,
    scope: Scope,
    period: Period,
    actor: Actor = SERVICE,
    progress: Progress = unwatched,
) -> Issue:
    """Return the period's issue, which is made now if there is none."""
    require_over(series, period)
    issues = of_series(series, scope)
    if existing := issues.filter(start=period.start).first():
        return existing
    # Built before the lock is taken, so that no other writer waits for it.
    report = catalogue.build_for(series.kind, period, scope, progress)
    with transaction.atomic():
        acquire_lock(Lock.ISSUES)
        if existing := issues.filter(start=period.start).first():
            return existing
        number = (issues.aggregate(last=Max("number"))["last"] or 0) + 1
        return _save_issue(Issue(report=series.name, number=number), report, actor)


def require_revisable(issue: Issue, reason: str) -> None:
    if not reason.strip():
        raise FieldRefusal("reason", "Give a reason.")
    if not in_force().filter(pk=issue.pk).exists():
        raise Refusal(f"{issue} has been revised already.")


def rebuilt(issue: Issue, progress: Progress = unwatched) -> ScopedReport:
    """Build the issue's report again, from today's evidence."""
    return catalogue.build_for(issue.series.kind, issue.period, issue.scope, progress)


@transaction.atomic
def revise(issue: Issue, report: ScopedReport, reason: str, actor: Actor) -> Issue:
    """Supersede an issue with its `rebuilt` report. The earlier one stays in the archive."""
    acquire_lock(Lock.ISSUES)
    require_revisable(issue, reason)
    corrections = differences.between(report_of(issue), report)
    if not corrections:
        raise Refusal(f"The evidence still agrees with {issue}, so there is nothing to revise.")
    Issue.objects.filter(pk=issue.pk).update(superseded=True, changes=corrections)
    revision = Issue(
        report=issue.report,
        number=issue.number,
        revision=issue.revision + 1,
        reason=reason.strip(),
        corrections=corrections,
    )
    return _save_issue(revision, report, actor)


def _save_issue(issue: Issue, report: ScopedReport, actor: Actor) -> Issue:
    issue.network, issue.group = report.scope.network, report.scope.group
    issue.start, issue.end = report.period.start, report.period.end
    issue.summary = mail_text.summary(report)[:300]
    issue.copy = Copy.objects.create(content=serialization.freeze(report))
    issue.issued_by, issue.checked, issue.next_check = (
        actor.name,
        issue.issued,
        issue.issued + SOONEST,
    )
    history.save(issue, actor)
    return issue


def review(issue: Issue) -> None:
    """Compare an issue with what the evidence says today."""
    if issue.superseded:
        return
    now, row = times.now(), in_force().filter(pk=issue.pk)
    # Postpone the next check first, so that evidence arriving meanwhile can make it due again.
    row.update(next_check=now + max((now - issue.end) * AGE_SHARE, SOONEST))
    current = rebuilt(issue)
    if issue.earlier_rules and _only_rules_changed(issue, current):
        issue.changes = []
    else:
        issue.changes = differences.between(report_of(issue), current)
    issue.checked = now
    row.update(changes=issue.changes, checked=now)


def _only_rules_changed(issue: Issue, current: ScopedReport) -> bool:
    """Return whether an issue of an earlier release still has the evidence that it was made from.

    Today's rules may read that evidence differently, which does not outdate the issue. So the
    first review after the upgrade keeps what they make of it, and later reviews compare with that.
    """
    if issue.copy.baseline is not None:
        return not differences.between(serialization.thaw(issue.copy.baseline), current)
    if issue.changes or _edited_since_checked(issue):
        return False
    issue.copy.baseline = serialization.freeze(current)
    issue.copy.save(update_fields=["baseline"])
    return True


def _edited_since_checked(issue: Issue) -> bool:
    """Return whether a record dated before the period's end changed since the last review."""
    edits = Change.objects.filter(model__in=EDITED_EVIDENCE, time__gt=issue.checked or issue.issued)
    for before, after in edits.values_list("before", "after").iterator():
        dates = [values.get(name) for values in (before, after) for name in DATE_FIELDS]
        if any(date and times.parse_time(date) < issue.end for date in dates):
            return True
    return False


def review_quickly(issues: Iterable[Issue], seconds: float = 1) -> None:
    """Review as many issues as a page can wait for. The schedule does the rest."""
    deadline = time.monotonic() + seconds
    for issue in issues:
        if time.monotonic() > deadline:
            return
        if not catalogue.is_long(issue.period, issue.scope):
            review(issue)


def awaiting_review() -> QuerySet[Issue]:
    return in_force().filter(next_check__lte=times.now())


def review_latest() -> None:
    """Review, for the archive's list, what is due and what a person's edit may have changed."""
    due = Q(next_check__lte=times.now())
    if edit := Change.objects.filter(model__in=EDITED_EVIDENCE).order_by("-pk").first():
        due |= Q(checked__lt=edit.time)
    review_quickly(in_force().filter(due)[:50])


def review_due(seconds: float = 5) -> None:
    """Review the issues that are due, the longest due first, for about so many seconds."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and (
        issue := awaiting_review().order_by("next_check", "-end").first()
    ):
        review(issue)


def review_all_soon() -> None:
    """Make every issue in force due for review now."""
    in_force().filter(next_check__gt=times.now()).update(next_check=times.now())
