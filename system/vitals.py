"""The figures that describe the installation. The page, the checks and the metrics share them."""

import shutil
from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.db import connection
from django.db.models import Count, Min, Q

from arraycenter import jobs, times
from arraycenter.models import Message
from system.models import LastSuccess, Process
from system.processes import PARTS
from waveforms.models import Archive, Server


@dataclass(frozen=True)
class QueueFigures:
    """The counts of one queue. `age_s` is how long its oldest due job has waited for a worker."""

    name: str
    waiting: int
    running: int
    retrying: int
    age_s: float


@dataclass(frozen=True)
class OutboxFigures:
    waiting: int
    failed: int
    age_s: float


@dataclass(frozen=True)
class Vitals:
    processes: list[Process]
    queues: list[QueueFigures]
    outbox: OutboxFigures
    archives: list[Archive]
    servers: list[Server]
    marks: dict[str, LastSuccess]
    disk_free_bytes: int
    disk_bytes: int
    database_bytes: int

    @property
    def active(self) -> list[Process]:
        return [process for process in self.processes if process.state == "active"]

    def count(self, part: str) -> int:
        return sum(PARTS[part] in process.parts for process in self.active)

    def last(self, mark: str) -> datetime | None:
        return self.marks[mark].time if mark in self.marks else None


def read_vitals() -> Vitals:
    disk = shutil.disk_usage(settings.HOME)
    return Vitals(
        processes=list(Process.objects.all()),
        queues=[_queue("quick"), _queue("long")],
        outbox=_outbox(),
        archives=list(Archive.objects.all()),
        servers=list(Server.objects.filter(enabled=True).select_related("session")),
        marks=LastSuccess.objects.in_bulk(),
        disk_free_bytes=disk.free,
        disk_bytes=disk.total,
        database_bytes=_database_bytes(),
    )


def _queue(name: str) -> QueueFigures:
    now = times.now()
    waiting = jobs.unclaimed(now) & Q(due__lte=now)
    found = (
        jobs.pending()
        .filter(long=name == "long")
        .aggregate(
            waiting=Count("pk", filter=waiting),
            running=Count("pk", filter=Q(lease__gt=now)),
            retrying=Count("pk", filter=~Q(error="")),
            # Messages wait for their destinations, and not for a worker.
            oldest=Min("due", filter=waiting & ~Q(name=jobs.COURIER_JOB)),
        )
    )
    return QueueFigures(name, age_s=_age_s(found.pop("oldest")), **found)


def _outbox() -> OutboxFigures:
    waiting = Message.objects.filter(state=Message.State.WAITING)
    found = waiting.aggregate(count=Count("pk"), oldest=Min("created"))
    failed = Message.objects.filter(state=Message.State.FAILED).count()
    return OutboxFigures(found["count"], failed, _age_s(found["oldest"]))


def _age_s(time: datetime | None) -> float:
    return max(0, (times.now() - time).total_seconds()) if time else 0


def _database_bytes() -> int:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pg_database_size(current_database())"
            if connection.vendor == "postgresql"
            else "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
        )
        return int(cursor.fetchone()[0])
