"""The courier: a thread beside each quick worker, which has the outbox's messages sent.

It runs each message's job in a thread of its own, so a destination that hangs holds no worker and
no other destination. The job's lease keeps two couriers from sending one message.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

from arraycenter import database, jobs, outbox, tasks, times
from arraycenter.delivery import choosing
from arraycenter.models import FailingDestination, Job, Message

log = logging.getLogger(__name__)

LOOK_EVERY_S = 0.5
# Each thread needs the database for a moment, so they are not all started at once.
START_EVERY_S = 0.02
PAUSE_AFTER_ERROR_S = 2
SHUTDOWN_TIMEOUT_S = 5


def run(stopping: threading.Event) -> None:
    """Send what is due until the event is set."""
    _Courier(stopping).run()


@contextmanager
def running() -> Iterator[None]:
    """Meanwhile, run a courier in a thread."""
    stopping = threading.Event()
    thread = threading.Thread(target=run, args=[stopping], name="courier", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(SHUTDOWN_TIMEOUT_S + 1)


def jobs_to_start(in_hand: frozenset[int] = frozenset()) -> list[Job]:
    """Return the jobs of the messages to send now. Those `in_hand` have been started already."""
    now = times.now()
    job_by_message = {job.arguments["message_id"]: job for job in tasks.send_message.pending()}
    if not job_by_message:
        return []

    def is_running(job: Job) -> bool:
        return job.pk in in_hand or (job.lease is not None and job.lease > now)

    messages = outbox.waiting().defer("content", "subject", "error").in_bulk()
    waiting = []
    withdrawn = []
    for message_id, job in job_by_message.items():
        if job.in_trouble and job.due > now:
            continue  # Sending it keeps ending its process, so it waits its time.
        if message_id in messages:
            waiting.append(_describe(messages[message_id], is_running(job)))
        elif not is_running(job):
            withdrawn.append(job)
    chosen = choosing.choose(waiting, FailingDestination.objects.in_bulk(), now)
    # The job of a withdrawn message has only to end. A few at a time keep no alarm waiting.
    return [job_by_message[message.id] for message in chosen] + withdrawn[:5]


def carry_out(job: Job) -> None:
    """Run a job that `jobs_to_start` gave, unless another courier has tried it since."""
    now = times.now()
    if job.due > now:
        # When to try again is the courier's choice, and not the job's.
        Job.objects.filter(pk=job.pk, attempts=job.attempts).update(due=now)
    jobs.run(job.pk)


def _describe(message: Message, in_flight: bool) -> choosing.Waiting:
    return choosing.Waiting(
        id=message.pk,
        destination=outbox.destination_of(message),
        recipient=message.recipient,
        urgent=message.urgent,
        created=message.created,
        attempts=message.attempts,
        deferred=message.deferred,
        in_flight=in_flight,
    )


class _Courier:
    def __init__(self, stopping: threading.Event) -> None:
        self.stopping = stopping
        # By the id of the job that each runs.
        self.senders: dict[int, threading.Thread] = {}
        self.sender_finished = threading.Event()
        self._outages = database.OutageLog(log)

    def run(self) -> None:
        while not self.stopping.is_set():
            self.sender_finished.clear()
            with self._surviving_errors():
                for job in jobs_to_start(frozenset(self.senders.copy())):
                    self._start(job)
                self._outages.note_answer()
            self.sender_finished.wait(LOOK_EVERY_S)
        connection.close()
        # A message that is cut off after it was accepted would be sent again.
        give_up_at = time.monotonic() + SHUTDOWN_TIMEOUT_S
        for sender in self.senders.copy().values():
            sender.join(max(0, give_up_at - time.monotonic()))

    def _start(self, job: Job) -> None:
        sender = threading.Thread(target=self._send, args=[job], name="sender", daemon=True)
        self.senders[job.pk] = sender
        try:
            sender.start()
        except RuntimeError:
            del self.senders[job.pk]
            raise
        time.sleep(START_EVERY_S)

    def _send(self, job: Job) -> None:
        try:
            with self._surviving_errors():
                carry_out(job)
            connection.close()
        finally:
            del self.senders[job.pk]
            self.sender_finished.set()

    @contextmanager
    def _surviving_errors(self) -> Iterator[None]:
        """Log an error and pause. The messages stay in the outbox for the next look."""
        try:
            yield
        except Exception as error:
            if outage := database.outage(error):
                self._outages.warn("Messages wait.", outage)
            else:
                log.warning("Messages wait. %s", error, exc_info=True)
            connection.close()
            self.stopping.wait(PAUSE_AFTER_ERROR_S)
