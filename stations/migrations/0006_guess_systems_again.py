"""Correct the systems that were only guessed from a code: EX1 to EX3, and accelerometers."""

import json
import re
import zlib
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import migrations

ACCELERATION = re.compile(r"[ncmuµ]?m/(s|sec)(\*\*2|\^2|2|²|/s|/sec)|g|gal")
VELOCITY = re.compile(r"[ncmuµ]?m/(s|sec)")
BANDS = (
    dict.fromkeys("GDES", "SP") | dict.fromkeys("JFCHBM", "BB") | dict.fromkeys("LVUWRPTQ", "LP")
)


def old_and_new_guess(code: str, unit: str) -> tuple[str, str] | None:
    """Return both guesses, or None for a channel whose guess has not changed."""
    unit = unit.lower().replace(" ", "")
    if code in ("EX1", "EX2", "EX3"):
        return "OTHER", "SOH"
    if len(code) != 3 or code[0] not in BANDS:
        return None
    if code.startswith("HL") and not VELOCITY.fullmatch(unit):
        return "BB", "SM"
    if code[1] == "L" and ACCELERATION.fullmatch(unit):
        return BANDS[code[0]], "SM"
    if code[1] == "G" and code[0] in "FCHBGDES" and ACCELERATION.fullmatch(unit):
        return "OTHER", "SM"
    return None


def names_systems(source: Any) -> bool:
    """Whether a file has a column for the system or, as our own StationXML does, an attribute."""
    if columns := source.outcome.get("columns"):
        return any(column["column"] == "system" for column in columns)
    try:
        content = (Path(settings.HOME) / "received" / source.digest).read_bytes()
    except OSError:
        return False
    return b":system=" in content or b"system" in content.partition(b"\n")[0].lower()


def chosen_epochs(apps: Any) -> set[str]:
    """Return the keys of the epochs whose system a person or a file may have chosen."""
    changes = apps.get_model("arraycenter", "Change")._base_manager.filter(model="stations.epoch")
    imports = apps.get_model("arraycenter", "Import")._base_manager.filter(kind="inventory")
    trails = apps.get_model("arraycenter", "Trail")._base_manager.filter(topic="stations.epoch")
    naming = {source.pk for source in imports if names_systems(source)}
    chosen: set[str] = set()
    channels = set()
    for change in changes.order_by("pk").iterator():
        if change.action == "created":
            # A channel's first epoch is made with the channel, by a form that asks for no system.
            by_hand = change.source_id is None and change.after.get("channel") in channels
            if by_hand or change.source_id in naming:
                chosen.add(change.key)
            channels.add(change.after.get("channel"))
        elif "system" in change.after:
            chosen.add(change.key)
    # A file that repeated an epoch's system changed nothing, and is only in its own trail.
    for trail in trails.iterator():
        if trail.source_id in naming:
            chosen.update(json.loads(zlib.decompress(trail.packed))["keys"])
    return chosen


def guess_again(apps: Any, schema_editor: Any) -> None:
    epochs = apps.get_model("stations", "Epoch").objects
    wrong = {}
    for pk, code, unit, system in epochs.values_list("pk", "channel__code", "scale_unit", "system"):
        guesses = old_and_new_guess(code.rpartition(".")[2], unit)
        if guesses and system == guesses[0]:
            wrong[pk] = guesses[1]
    chosen = chosen_epochs(apps) if wrong else set()
    for pk, system in wrong.items():
        if str(pk) not in chosen:
            epochs.filter(pk=pk).update(system=system)


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0005_epoch_types"),
        ("arraycenter", "0002_undoing_and_column_mappings"),
    ]
    # This reads the model under its earlier name.
    run_before = [("arraycenter", "0004_rename_trail_to_undo_record")]

    operations = [migrations.RunPython(guess_again, migrations.RunPython.noop)]
