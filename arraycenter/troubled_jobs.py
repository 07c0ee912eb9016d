"""Jobs that were given up or keep ending their process, and what administrators do about them."""

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import jobs, runs, tasks, times
from arraycenter.errors import Refusal
from arraycenter.models import Job, Run


def current() -> QuerySet[Job]:
    """Return the jobs in trouble. Each stays among them until it succeeds or is dismissed."""
    return Job.objects.filter(in_trouble=True).order_by("pk")


def run_of(job: Job) -> Run | None:
    if job.name != tasks.carry_out_run.name:
        return None
    return Run.objects.filter(pk=job.arguments["run_id"]).first()


def title(job: Job) -> str:
    """Return the name by which people know a job: that of its run, its schedule or itself."""
    if run := run_of(job):
        return run.title
    if job.name in {task.name for task in tasks.run_schedule.values()}:
        return str(job.arguments["name"])
    return job.name


@transaction.atomic
def retry(job: Job) -> None:
    """Have the job tried once more, now."""
    _require_idle(job)
    if run := run_of(job):
        runs.reopen(run)
    jobs.try_now(job)


@transaction.atomic
def dismiss(job: Job) -> None:
    """Forget the job, whose work stays undone."""
    _require_idle(job)
    if run := run_of(job):
        runs.fail(run.pk, "An administrator dismissed it.")
    Job.objects.filter(pk=job.pk).delete()


def _require_idle(job: Job) -> None:
    if Job.objects.filter(pk=job.pk, lease__gt=times.now()).exists():
        raise Refusal(f"{title(job)} is being tried now. Wait until that has ended.")
