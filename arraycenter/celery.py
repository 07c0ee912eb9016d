"""The Celery app. Its tasks carry only names and row ids; the work is in the database."""

import os
from datetime import timedelta
from typing import Any

import django
from celery import Celery
from django.apps import apps
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "arraycenter.settings")
if not apps.ready:
    django.setup()

from arraycenter import extensions, jobs

SWEEP_EVERY = timedelta(seconds=2)

app = Celery("arraycenter")
app.conf.update(
    broker_url=settings.REDIS_URL or "memory://",
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={"socket_connect_timeout": 2}
    if settings.REDIS_URL
    else {"polling_interval": 0.05},
    beat_scheduler="celery.beat:Scheduler",
    beat_max_loop_interval=1,
    task_ignore_result=True,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    # Without an event loop, a worker that has used up its prefetch stalls for two seconds.
    worker_prefetch_multiplier=1 if settings.REDIS_URL else 0,
    worker_redirect_stdouts=False,
)


@app.task(name="run-job")
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@app.task(name="sweep")
def sweep() -> None:
    for job_id in jobs.due():
        run_job.apply_async((job_id,), expires=60)


@app.task(name="run-schedule")
def run_schedule(name: str) -> None:
    extensions.load("schedules", name).run()


def timetable() -> dict[str, dict[str, Any]]:
    """Beat's entries. Each runs at start-up, and expires rather than piling up unread."""
    entries = [("sweep", "sweep", SWEEP_EVERY, ())] + [
        (name, "run-schedule", schedule.every, (name,))
        for name, schedule in extensions.load_all("schedules").items()
    ]
    return {
        name: {
            "task": task,
            "args": arguments,
            "schedule": every,
            "last_run_at": app.now() - every,
            "options": {"expires": max(every.total_seconds(), 10)},
        }
        for name, task, every, arguments in entries
    }
