"""The `arraycenter beat` command."""

from typing import Any

from django.db import connections

from arraycenter.management import base
from arraycenter.service import celery_on_redis, reporting_presence


class Command(base.Command):
    help = "Run Celery's scheduler on Redis. A second one does no harm."

    def handle(self, *args: Any, **options: Any) -> None:
        from arraycenter.celery import timetable

        app = celery_on_redis()
        app.conf.beat_schedule = timetable()
        connections.close_all()
        with reporting_presence(["beat"]):
            app.start(["--quiet", "beat"])
