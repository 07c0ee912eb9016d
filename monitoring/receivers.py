"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import timedelta
from threading import Event
from typing import TYPE_CHECKING

from arraycenter.hooks import (
    RecordsChanged,
    file_kinds,
    transports,
    undoers_of_any_kind,
    web_services,
)
from monitoring.hooks import dataloggers, status, verdict_sources
from stations.hooks import InventoryChanged, inventory

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Kind
    from arraycenter.intake.undo.hooks import Undoing
    from arraycenter.models import Message
    from monitoring.verdicts import Verdict


@file_kinds.register("status")
def status_kind() -> Kind:
    from monitoring.status.kinds import STATUS

    return STATUS


@file_kinds.register("limits")
def limits_kind() -> Kind:
    from monitoring.alarms.kinds import LIMITS

    return LIMITS


@file_kinds.register("dataloggers")
def dataloggers_kind() -> Kind:
    from monitoring.status.profiles import DATALOGGERS

    return DATALOGGERS


@file_kinds.register("status-words")
def status_words_kind() -> Kind:
    from monitoring.status.profiles import STATUS_WORDS

    return STATUS_WORDS


@file_kinds.register("report-fields")
def report_fields_kind() -> Kind:
    from monitoring.health_reports.kinds import REPORT_FIELDS

    return REPORT_FIELDS


@file_kinds.register("interruptions")
def interruptions_kind() -> Kind:
    from monitoring.interruptions.kinds import INTERRUPTIONS

    return INTERRUPTIONS


@inventory.changed.register("release-held")
def release_held_status(change: InventoryChanged) -> None:
    from monitoring.status import inbox

    inbox.release_for_new_stations(change)


@inventory.changed.register("rescale-counts")
def rescale_counts_of_stations(change: InventoryChanged) -> None:
    from monitoring.status import rescaling

    rescaling.follow_change(change, change.station_ids)


@dataloggers.changed.register("rescale-counts")
def rescale_counts_of_dataloggers(change: RecordsChanged) -> None:
    from monitoring.status import rescaling

    rescaling.follow_change(change)


@inventory.undoers.register("silences")
def silences_undoer() -> Undoing:
    from monitoring.undo import STATIONS

    return STATIONS


@status.undoers.register("readings")
def readings_undoer() -> Undoing:
    from monitoring.status.undo.readings import READINGS

    return READINGS


@undoers_of_any_kind.register("defects")
def defects_undoer() -> Undoing:
    from monitoring.undo import DEFECTS

    return DEFECTS


@web_services.register("pulse")
def record_server_uptime(stopping: Event) -> None:
    from monitoring.alarms import server_uptime

    server_uptime.record_until_stopped(stopping)


@transports.register("webhook")
def send_webhook(message: Message) -> None:
    from monitoring.notifications import webhooks

    webhooks.send(message)


@transports.register("apprise")
def send_to_service(message: Message) -> None:
    from monitoring.notifications import service_messages

    service_messages.send(message)


@verdict_sources.register("rulings")
def rulings(channel_ids: list[int]) -> Iterable[Verdict]:
    from monitoring.defects import lifecycle

    return lifecycle.rulings(channel_ids)


@status.changed.register("message-runs")
def summarise_past_status(change: RecordsChanged) -> None:
    """Summarise a file of past status at once, since no server may ever be started."""
    from monitoring.heartbeats import message_runs

    message_runs.summarise(lag=timedelta(days=1))
