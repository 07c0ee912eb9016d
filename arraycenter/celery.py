"""The Celery app. Its tasks carry a job's id or a schedule's name; the work is in the database."""

import logging
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from celery import Celery, beat
from django.conf import settings
from kombu import Queue
from kombu.exceptions import OperationalError as BrokerError

from arraycenter import database, jobs, schedules
from arraycenter.models import Job

log = logging.getLogger(__name__)
_outages = database.OutageLog(log)

SWEEP_EVERY = timedelta(seconds=2)
QUEUES = tuple(queue.value for queue in jobs.Queue)

CONFIGURATION: dict[str, Any] = {
    "broker_url": settings.REDIS_URL or "memory://localhost",
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "broker_transport_options": {
        "socket_connect_timeout": 2,
        "socket_timeout": 5,
        "socket_keepalive": True,
        # For senders, which have the sweep to fall back on. Workers try for ever.
        "max_retries": 0,
    }
    if settings.REDIS_URL
    else {"polling_interval": 0.05},
    "beat_scheduler": "arraycenter.celery:Scheduler",
    "beat_max_loop_interval": 1,
    "task_default_queue": QUEUES[0],
    "task_queues": [Queue(name, routing_key=name) for name in QUEUES],
    "task_ignore_result": True,
    # No task of ours is acknowledged late, so this only spares the log a deprecation warning.
    "worker_cancel_long_running_tasks_on_connection_loss": True,
    "worker_enable_remote_control": False,
    "worker_hijack_root_logger": False,
    "worker_prefetch_multiplier": 1,
    "worker_redirect_stdouts": False,
}

if settings.REDIS_URL:
    from kombu.transport.redis import QoS

    # Handing unstarted tasks back to a Redis that has just died kills the worker. They come again.
    QoS.restore_at_shutdown = False

app = Celery("arraycenter", config_source=CONFIGURATION)
app.set_default()

# Set by `serve` without Redis, whose child can't reach this process's broker.
offer_to_child: Callable[[int, jobs.Queue], None] | None = None


class Scheduler(beat.Scheduler):
    """Keeps its state in memory, and says once that the broker is away, not at every tick."""

    _away = False

    def apply_async(self, *args: Any, **options: Any) -> Any:
        try:
            result = super().apply_async(*args, **options)
        except beat.SchedulingError as error:
            if not self._away:
                log.warning("Regular tasks wait for the broker. %s", error)
            self._away = True
            return None
        self._away = False
        return result


@contextmanager
def _logging_outages(what: str) -> Iterator[None]:
    """Every task comes round again, so an outage is worth one line and no traceback."""
    try:
        yield
    except BrokerError as error:
        log.warning("%s waits for the broker: %s", what, error)
    except Exception as error:
        if not (outage := database.outage(error)):
            raise
        _outages.warn(f"{what} waits, as other tasks will.", outage)


@app.task(name="run-job")
def run_job(job_id: int) -> None:
    with _logging_outages(f"Job {job_id}"):
        jobs.run(job_id)


@app.task(name="sweep")
def sweep() -> None:
    with _logging_outages("The sweep"):
        for job in jobs.due(jobs.for_workers()):
            offer(job)


def offer(job: Job) -> None:
    """Offer a job to the workers of its queue."""
    queue = jobs.queue_of(job)
    if offer_to_child and queue in jobs.HEAVY_QUEUES:
        offer_to_child(job.pk, queue)
    else:
        offer_by_id(job.pk, queue)


def offer_by_id(job_id: int, queue: jobs.Queue) -> None:
    """Put an offer on the broker. It expires soon, since the sweep makes new ones."""
    run_job.apply_async((job_id,), queue=queue.value, expires=10, retry=False)


@app.task(name="run-schedule")
def run_schedule(name: str) -> None:
    with _logging_outages(name):
        schedules.start(name)


def timetable(queues: Container[str] = QUEUES) -> dict[str, dict[str, Any]]:
    """Return beat's entries. Each runs at start-up, and expires rather than piling up unread."""
    entries = [("sweep", "sweep", SWEEP_EVERY, (), jobs.Queue.QUICK)] + [
        (name, "run-schedule", schedule.every, (name,), schedule.queue)
        for name, schedule in schedules.declared.by_name().items()
    ]
    return {
        name: {
            "task": task,
            "args": arguments,
            "schedule": every,
            "last_run_at": app.now() - every,
            "options": {"queue": queue.value, "expires": max(every.total_seconds(), 10)},
        }
        for name, task, every, arguments, queue in entries
        if queue in queues
    }
