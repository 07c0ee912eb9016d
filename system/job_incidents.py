"""Telling the recipients of alarms about jobs that were given up or keep ending their process."""

from django.db import transaction

from arraycenter import troubled_jobs
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Job
from monitoring.alarms import incidents
from monitoring.models import Incident

KIND = Incident.Kind.JOB


def update() -> None:
    """Keep one incident open for each title among the jobs in trouble, and close the others."""
    # Nearly always there is nothing to do, so look first without the lock that intake needs.
    if _wanted_reasons() == _open_reasons():
        return
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        wanted = _wanted_reasons()
        for title in _open_reasons().keys() - wanted.keys():
            incidents.close(KIND, title)
        for title, reason in wanted.items():
            incidents.open_or_update(KIND, title, reason)


@transaction.atomic
def dismiss(job: Job) -> None:
    """Dismiss a job. Its incident ends with no message of recovery, since nothing was mended."""
    acquire_lock(Lock.STATUS)
    title = troubled_jobs.title(job)
    troubled_jobs.dismiss(job)
    if title not in _wanted_reasons():
        incidents.withdraw(KIND, title)


def _wanted_reasons() -> dict[str, str]:
    advice = "An administrator can retry or dismiss it on the System page."
    return {
        troubled_jobs.title(job): f"It could not be done. {job.error[:300]} {advice}"
        for job in troubled_jobs.current()
    }


def _open_reasons() -> dict[str, str]:
    return dict(incidents.open_of_kind(KIND).values_list("about", "reason"))
