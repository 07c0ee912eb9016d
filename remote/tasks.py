"""The jobs and schedules of watched folders, mailboxes, batteries and disks."""

from datetime import timedelta

from arraycenter import jobs, schedules
from arraycenter.jobs import Once, Queue


@jobs.declare("look-at-folder", queue=Queue.LONG, once=Once.UNTIL_FINISHED)
def look_at_folder(folder_id: int) -> None:
    from remote.folders import polling

    polling.poll(folder_id)


@jobs.declare("look-at-mailbox", queue=Queue.LONG, once=Once.UNTIL_FINISHED)
def look_at_mailbox(mailbox_id: int) -> None:
    from remote.mail import polling

    polling.poll(mailbox_id)


@jobs.declare("refresh-supplies", queue=Queue.LONG)
def refresh_supplies() -> None:
    from remote.visits import supplies

    supplies.refresh()


@schedules.declare("look-at-sources", every=timedelta(seconds=15))
def look_at_sources() -> None:
    from remote import sources

    sources.queue_due_polls()


@schedules.declare("refresh-supplies", every=timedelta(minutes=10), queue=Queue.LONG)
def refresh_supplies_regularly() -> None:
    from remote.visits import supplies

    supplies.refresh()
