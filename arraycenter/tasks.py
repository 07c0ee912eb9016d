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


@jobs.declare("carry-out-run", queue=Queue.LONG)
def carry_out_run(run_id: int) -> None:
    from arraycenter import runs

    runs.carry_out(run_id)


@schedules.declare("forget-expired-sign-ins", every=timedelta(hours=6))
def forget_expired_sign_ins() -> None:
    from arraycenter.accounts import credentials

    credentials.forget_expired()


@schedules.declare("forget-old-access", every=timedelta(hours=6))
def forget_old_access() -> None:
    from arraycenter.accounts import access

    access.forget_old()


@schedules.declare("forget-abandoned-uploads", every=timedelta(hours=6))
def forget_abandoned_uploads() -> None:
    from arraycenter.intake import staging

    staging.forget_old()


@schedules.declare("forget-given-up-jobs", every=timedelta(hours=6))
def forget_given_up_jobs() -> None:
    jobs.forget_given_up()
