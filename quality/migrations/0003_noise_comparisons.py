"""Give stored noise checks their fields, and take back the passes that compared nothing."""

from typing import Any

from django.db import migrations

BANDS = ("0.2–0.4 s", "1–2 s", "4–8 s", "30–60 s")
BATCH = 500


def _comparisons(day: Any, check: dict[str, Any]) -> list[str]:
    """Return the comparisons that the stored day shows to have been made."""
    compared = []
    if day.usual.keys() & day.levels.keys():
        compared.append("history")
    elif check["sound"] and not check["excused"] and check["value"] is not None:
        compared.append("neighbours")
    if day.over_high_model_db is not None:
        compared.append("high_model")
    return compared


def _add_fields(day: Any) -> None:
    """Release 0.2.0 kept the band and the comparison of a failure only in its sentence."""
    check = day.checks["noise"]
    compared = check.setdefault("compared", _comparisons(day, check))
    if not check["sound"]:
        check["against"] = "high_model"
        for band in BANDS:
            if check["words"].startswith(f"At {band} "):
                check["band"] = band
                check["against"] = "history" if "than usual" in check["words"] else "neighbours"
    elif not check["words"]:
        one_sided = compared == ["high_model"] and day.over_low_model_db is None
        if check["excused"] or one_sided:
            del day.checks["noise"]


def upgrade(apps: Any, schema_editor: Any) -> None:
    days = apps.get_model("quality", "NoiseDay").objects.defer("spectrum").order_by("pk")
    channel_ids, last = set(), 0
    while batch := list(days.filter(pk__gt=last)[:BATCH]):
        for day in batch:
            if "noise" in day.checks:
                _add_fields(day)
            excused = any(check["excused"] for check in day.checks.values())
            if day.state == "passed" and (excused or "noise" not in day.checks):
                day.state = "unknown"
            day.save(update_fields=["checks", "state"])
            channel_ids.add(day.channel_id)
        last = batch[-1].pk
    # The rest needs each day's neighbours and the defects, so the job of daily checks does it.
    if channel_ids:
        apps.get_model("quality", "Bookmark").objects.update_or_create(
            name="outdated verdicts", defaults={"value": sorted(channel_ids)}
        )


class Migration(migrations.Migration):
    dependencies = [("quality", "0002_noise_checks_and_findings")]
    operations = [migrations.RunPython(upgrade, migrations.RunPython.noop)]
