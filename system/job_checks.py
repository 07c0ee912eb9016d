"""The check on jobs that were given up or keep ending their process."""

from collections.abc import Iterator

from arraycenter import jobs, troubled_jobs
from arraycenter.wording import counted
from system.check_results import CheckResult
from system.vitals import Vitals

REMEDY = "See the worker's log, and then retry or dismiss it on the System page."


def check_troubled_jobs(vitals: Vitals) -> Iterator[CheckResult]:
    given_up = []
    for job in troubled_jobs.current():
        if job.crashes and jobs.queue_of(job) not in jobs.HEAVY_QUEUES:
            detail = f"Alarms depend on {troubled_jobs.title(job)}, which is still being tried."
            yield CheckResult("crashing jobs", "critical", f"{detail} {job.error}", REMEDY)
        else:
            given_up.append(job)
    if given_up:
        count, latest = counted(len(given_up), "job"), given_up[-1]
        detail = f"{count} given up, such as {troubled_jobs.title(latest)}: {latest.error}"
        yield CheckResult("given-up jobs", "warning", detail, REMEDY)
