from typing import Any

from arraycenter.management import base
from arraycenter.service import celery_on_redis


class Command(base.Command):
    help = "Run Celery's scheduler on Redis. A second one does no harm."

    def handle(self, *args: Any, **options: Any) -> None:
        from arraycenter.celery import timetable

        app = celery_on_redis()
        app.conf.beat_schedule = timetable()
        app.start(["--quiet", "beat"])
