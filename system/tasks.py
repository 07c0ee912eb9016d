"""The schedules that show that the installation is at work."""

from datetime import timedelta

from arraycenter import schedules
from arraycenter.jobs import Queue


@schedules.declare("make-round", every=timedelta(seconds=10))
def make_round() -> None:
    from system import processes

    processes.make_round()


@schedules.declare("heartbeat", every=timedelta(minutes=1), queue=Queue.UPKEEP)
def send_heartbeat() -> None:
    from system import heartbeat

    heartbeat.beat()


@schedules.declare("report-troubled-jobs", every=timedelta(seconds=5))
def report_troubled_jobs() -> None:
    from system import job_incidents

    job_incidents.update()
