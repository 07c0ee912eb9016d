"""Carry an installation over to the rule that time counts only where there is evidence."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

from django.db import migrations
from django.db.migrations.state import StateApps
from django.db.models import Min, Q
from django.utils import timezone

SECOND = 1_000_000
DAY = 86_400 * SECOND


def mark_origins(apps: StateApps, schema_editor: object) -> None:
    """Entries are typed by default. The history, their flags and their notes tell the others."""
    entries = apps.get_model("monitoring", "Interruption").objects
    imported = apps.get_model("arraycenter", "Change").objects.filter(
        model="monitoring.interruption", action="created", source__kind="interruptions"
    )
    keys = [int(key) for key in imported.values_list("key", flat=True)]
    entries.filter(note="From a gap in the waveforms.").update(origin="gap")
    watched = apps.get_model("waveforms", "OpenEntry").objects.values("entry")
    entries.filter(pk__in=watched).update(origin="gap")
    recorded = Q(note__startswith="Found in the recordings:") | Q(note__startswith="EDAS-3 ")
    entries.filter(recorded, cause="calibration").update(origin="recording")
    for start in range(0, len(keys), 500):
        entries.filter(pk__in=keys[start : start + 500]).update(origin="imported")
    entries.filter(from_silence=True).update(origin="silence")


def pin_typed_logs(apps: StateApps, schema_editor: object) -> None:
    """A typed log stops counting once waveforms are measured, unless its network is set to yes."""
    entries = apps.get_model("monitoring", "Interruption").objects.order_by()
    imported = entries.filter(origin="imported").values_list("station__code", flat=True)
    settled = {code.partition(".")[0] for code in imported.distinct()}
    channels = _channels(apps)
    typed = entries.filter(origin="typed")
    for station, system, channel, start in list(
        typed.values_list("station__code", "system", "channel__code", "start")
    ):
        network = station.partition(".")[0]
        if network not in settled and _is_unmeasured(channels[station], system, channel, start):
            settled.add(network)
            row = apps.get_model("monitoring", "NetworkLog").objects.create(
                network=network, setting="yes"
            )
            apps.get_model("arraycenter", "Change").objects.create(
                actor="upgrade",
                action="created",
                model="monitoring.networklog",
                key=str(row.pk),
                label=f"log of the network {network}",
                after={"network": network, "setting": "yes"},
            )


def _channels(apps: StateApps) -> dict[str, list[Any]]:
    """Return, by station, each counted epoch and when its channel's waveforms are measured."""
    streams = apps.get_model("waveforms", "Stream").objects.filter(rate__gt=0).exclude(first=None)
    measured = {
        code: (first // DAY * DAY, max(last or first, watched or first))
        for code, first, last, watched in streams.values_list("code", "first", "last", "watched")
    }
    epochs = (
        apps.get_model("stations", "Epoch").objects.exclude(system="SOH").exclude(sample_rate=0)
    )
    channels = defaultdict(list)
    for station, code, system, start, end in epochs.values_list(
        "channel__station__code", "channel__code", "system", "start", "end"
    ):
        if not code.endswith((".LOG", ".ACE", ".OCF")):
            channels[station].append((code, system, start, end, measured.get(code, (0, 0))))
    return channels


def _is_unmeasured(epochs: list[Any], system: str, channel: str | None, time: datetime) -> bool:
    """Return whether an entry began at a time when a channel that it affects was not measured."""
    if not epochs:
        return True
    for code, own_system, start, end, (first, last) in epochs:
        affected = code == channel if channel else system in ("", own_system)
        running = (start is None or start <= time) and (end is None or time < end)
        if affected and running and not first <= time.timestamp() * SECOND < last:
            return True
    return False


def note_first_messages(apps: StateApps, schema_editor: object) -> None:
    """Where retention has deleted a station's first readings, their summaries still date them."""
    preferences = apps.get_model("arraycenter", "Preference").objects
    if not preferences.filter(name="status-retention-days").exists():
        return
    hours = apps.get_model("monitoring", "Rollup").objects.filter(seconds=3600).order_by()
    for station, first in list(hours.values_list("series__station").annotate(Min("start"))):
        apps.get_model("monitoring", "MessageSummary").objects.create(
            station_id=station, first_message=first + timedelta(hours=1)
        )


def mark_issues(apps: StateApps, schema_editor: object) -> None:
    """Their first review notes what today's rules make of their evidence, so it is due at once."""
    apps.get_model("reports", "Issue").objects.update(earlier_rules=True, next_check=timezone.now())


class Migration(migrations.Migration):
    dependencies = [
        ("arraycenter", "0002_undoing_and_column_mappings"),
        ("monitoring", "0004_evidence_of_logs_and_heartbeats"),
        ("reports", "0002_issues_of_earlier_rules"),
        ("waveforms", "0002_gcf_streams_of_a_file"),
    ]

    operations = [
        migrations.RunPython(step, migrations.RunPython.noop)
        for step in (mark_origins, pin_typed_logs, note_first_messages, mark_issues)
    ]
