"""The `arraycenter worker` command."""

from contextlib import ExitStack
from typing import Any

from django.core.management.base import CommandParser
from django.db import connections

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

            signals.worker_ready.connect(ready)
            served = f"--queues={','.join(queues)}"
            app.worker_main(["--quiet", "worker", f"--concurrency={concurrency}", served])
