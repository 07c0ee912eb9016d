"""The `arraycenter worker` command."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from django.core.management.base import CommandParser
from django.db import connections

from arraycenter import jobs, leases
from arraycenter.child_worker import Supervisor
from arraycenter.delivery import courier
from arraycenter.errors import Refusal
from arraycenter.management import base
from arraycenter.service import celery_on_redis, reporting_presence


class Command(base.Command):
    help = "Run a Celery worker on Redis. Any number may run, on any host."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="processes (default 2)")
        parser.add_argument(
            "--queue", choices=["quick", "long"], help="serve only this queue (default: both)"
        )

    def handle(self, *args: Any, concurrency: int, queue: str | None, **options: Any) -> None:
        from celery import signals

        if not 1 <= concurrency <= 256:
            raise Refusal("--concurrency is from 1 to 256.")
        app, queues = celery_on_redis(), [queue] if queue else ["quick", "long"]
        connections.close_all()
        with ExitStack() as running:

            def ready(**_: Any) -> None:
                # Only now, so that the pool is not forked beside a thread.
                running.enter_context(reporting_presence([f"{name} worker" for name in queues]))
                if "quick" in queues:
                    running.enter_context(courier.running())
                if "long" in queues:
                    running.enter_context(_upkeep_worker())

            def stopping(**_: Any) -> None:
                leases.excuse(jobs.worker_id)

            signals.worker_ready.connect(ready)
            signals.worker_shutting_down.connect(stopping)
            served = f"--queues={','.join(queues)}"
            app.worker_main(["--quiet", "worker", f"--concurrency={concurrency}", served])


@contextmanager
def _upkeep_worker() -> Iterator[None]:
    """Meanwhile, serve the upkeep queue in a child, since scans can fill the whole pool."""
    stopping = threading.Event()
    supervisor = Supervisor([jobs.Queue.UPKEEP])
    thread = threading.Thread(target=supervisor.run, args=[stopping], daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
