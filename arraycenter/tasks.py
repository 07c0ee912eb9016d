"""The core's jobs and schedules."""

from datetime import timedelta

from arraycenter import jobs, schedules
from arraycenter.jobs import Queue


@jobs.declare(jobs.COURIER_JOB)
def send_message(message_id: int) -> None:
    from arraycenter import outbox

    outbox.deliver(message_id)


@jobs.declare("mail-password-links")
def mail_password_links(asked: int, people: list[int]) -> None:
    from arraycenter.accounts import password_reset

    password_reset.mail_links(asked, people)


def give_up_run(cause: str, run_id: int) -> None:
    from arraycenter import runs

    runs.fail(run_id, f"It was given up. {cause}")


@jobs.declare("carry-out-run", queue=Queue.LONG, on_give_up=give_up_run)
def carry_out_run(run_id: int) -> None:
    from arraycenter import runs

    runs.carry_out(run_id)


def _run_schedule(name: str) -> None:
    schedules.carry_out(name)


# By queue, the job that stands for one run of a schedule.
run_schedule = {
    queue: jobs.declare(f"run-{queue}-schedule", queue=queue)(_run_schedule) for queue in Queue
}


@schedules.declare("forget-expired-sign-ins", every=timedelta(hours=6), queue=Queue.LONG)
def forget_expired_sign_ins() -> None:
    from arraycenter.accounts import credentials

    credentials.forget_expired()


@schedules.declare("forget-old-access", every=timedelta(hours=6), queue=Queue.LONG)
def forget_old_access() -> None:
    from arraycenter.accounts import access

    access.forget_old()


@schedules.declare("forget-abandoned-uploads", every=timedelta(hours=6), queue=Queue.LONG)
def forget_abandoned_uploads() -> None:
    from arraycenter.intake import staging

    staging.forget_old()


@schedules.declare("forget-given-up-jobs", every=timedelta(hours=6), queue=Queue.LONG)
def forget_given_up_jobs() -> None:
    jobs.forget_given_up()
