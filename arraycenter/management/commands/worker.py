from typing import Any

from django.core.management.base import CommandParser
from django.db import connections

from arraycenter.management import base
from arraycenter.service import celery_on_redis


class Command(base.Command):
    help = "Run a Celery worker on Redis. Any number may run, on any host."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="processes (default 2)")

        parser.add_argument(
            "--queue", choices=["quick", "long"], help="serve only this queue (default: both)"
        )

    def handle(self, *args: Any, concurrency: int, queue: str | None, **options: Any) -> None:
        connections.close_all()
        celery_on_redis().worker_main(
            [
                "--quiet",
                "worker",
                f"--concurrency={concurrency}",
                f"--queues={queue or 'quick,long'}",
            ]
        )
