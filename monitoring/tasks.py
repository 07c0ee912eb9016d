"""The jobs and schedules of status and alarms."""

from datetime import timedelta

from arraycenter import jobs, schedules
from arraycenter.jobs import Queue


@jobs.declare("announce")
def announce() -> None:
    from monitoring.notifications import announcements

    announcements.announce()


@jobs.declare("announce-triggers")
def announce_triggers() -> None:
    from monitoring.notifications import triggers

    triggers.announce()


@schedules.declare("announce", every=timedelta(seconds=5))
def announce_regularly() -> None:
    from monitoring.notifications import announcements

    announcements.announce()


@schedules.declare("announce-downtime", every=timedelta(seconds=5))
def announce_downtime() -> None:
    from monitoring.alarms import downtime
    from monitoring.notifications import downtime_messages

    downtime.note_tasks_running()
    downtime_messages.announce()


@schedules.declare("escalate", every=timedelta(seconds=5))
def escalate() -> None:
    from monitoring.notifications import escalation

    escalation.escalate()


@schedules.declare("check-silence", every=timedelta(seconds=2))
def check_silence() -> None:
    from monitoring.alarms import silence

    silence.check()


@schedules.declare("review-outages", every=timedelta(seconds=20), queue=Queue.LONG)
def review_outages() -> None:
    from monitoring.alarms import silence

    silence.review_outages()


@schedules.declare("retention", every=timedelta(hours=24), queue=Queue.LONG)
def purge_old_status() -> None:
    from monitoring.status import retention

    retention.purge()


@jobs.declare("rescale-counts", queue=Queue.LONG)
def rescale_counts(strictly: bool = False) -> None:
    from monitoring.status import rescaling

    rescaling.rescale_all(strictly=strictly)


@schedules.declare("rescale-old-counts", every=timedelta(hours=24), queue=Queue.LONG)
def rescale_old_counts() -> None:
    """Scale the counts that no change announces, such as those that an upgrade finds."""
    rescale_counts.enqueue_once(strictly=False)


@schedules.declare("roll-up", every=timedelta(minutes=1), queue=Queue.LONG)
def roll_up() -> None:
    from monitoring.status import rollups

    rollups.roll_up()


@schedules.declare("message-runs", every=timedelta(minutes=30), queue=Queue.LONG)
def summarise_messages() -> None:
    from monitoring.heartbeats import message_runs

    message_runs.summarise()
