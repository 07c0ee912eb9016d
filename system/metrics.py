"""Prometheus metrics. All are read from the database, so every web process gives the same."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from django.db.models import Count, Max
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from arraycenter import __version__
from monitoring.models import Alarm, Contact, HeldMessage, Severity
from system import checks, processes, vitals
from system.check_results import WORST_FIRST


def render() -> bytes:
    registry = CollectorRegistry()
    registry.register(_Gauges())
    return generate_latest(registry)


class _Gauges(Collector):
    def collect(self) -> Iterator[Metric]:
        now = vitals.read_vitals()
        yield _by("version", "info", "Always 1.", {__version__: 1})
        # Of several findings under one name the worst comes last, and stays.
        found = [*reversed(checks.check_operation(now)), checks.data_folder()]
        levels = {one.check: WORST_FIRST[::-1].index(one.state) for one in found}
        yield _by("check", "check", "0 is good, 1 a warning, 2 critical.", levels)
        counts = {part: now.count(part) for part in processes.PARTS}
        yield _by("part", "processes", "Processes that run each part.", counts)
        for name, field, meaning in (
            ("jobs_waiting", "waiting", "Jobs that are due and have no worker."),
            ("jobs_running", "running", "Jobs that a worker has."),
            ("jobs_retrying", "retrying", "Jobs whose last attempt failed."),
            ("queue_age_seconds", "age_s", "How long the oldest job that is due has waited."),
        ):
            yield _by("queue", name, meaning, {q.name: getattr(q, field) for q in now.queues})
        undelivered = {"waiting": now.outbox.waiting, "failed": now.outbox.failed}
        yield _by("state", "messages_undelivered", "Mail and webhooks not sent.", undelivered)
        yield _one("outbox_age_seconds", "The age of the oldest that waits.", now.outbox.age_s)
        last = {name: _stamp(now.last(name)) for name in ("round", "backup", "heartbeat")}
        yield _by("task", "last_success_timestamp_seconds", "0 for never.", last)
        scans = {archive.path: _stamp(archive.scanned) for archive in now.archives}
        yield _by("archive", "last_scan_timestamp_seconds", "0 for never.", scans)
        links = {server.address: server.state == "connected" for server in now.servers}
        yield _by("server", "seedlink_connected", "1 while connected.", links)
        heard = _stamp(Contact.objects.aggregate(last=Max("heard"))["last"])
        yield _one("last_reading_timestamp_seconds", "The time of the newest reading.", heard)
        yield _one("messages_held", "Status messages in the inbox.", HeldMessage.objects.count())
        alarms = Alarm.objects.filter(closed=None).order_by().values_list("severity")
        by_severity = dict.fromkeys(Severity.values, 0) | dict(alarms.annotate(Count("pk")))
        yield _by("severity", "alarms_open", "Open alarms.", by_severity)
        yield _one("disk_free_bytes", "On the data folder's disk.", now.disk_free_bytes)
        yield _one("database_bytes", "The size of the database.", now.database_bytes)


def _one(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"arraycenter_{name}", meaning, value=value)


def _by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"arraycenter_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _stamp(time: datetime | None) -> float:
    return time.timestamp() if time else 0
