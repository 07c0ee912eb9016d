"""Take back the verdicts that were given by a tolerance with neither limit."""

from typing import Any

from django.db import migrations


def upgrade(apps: Any, schema_editor: Any) -> None:
    results = apps.get_model("calibrations", "Result")._base_manager
    unfounded = results.filter(low=None, high=None, within=True)
    # Such a result may have closed a defect, which must then open again.
    defects = apps.get_model("monitoring", "Defect").objects
    concerned = defects.filter(channel__in=unfounded.values("channel"))
    if channel_ids := sorted(set(concerned.values_list("channel", flat=True))):
        apps.get_model("arraycenter", "Job").objects.create(
            name="rebuild-defects", arguments={"channel_ids": channel_ids}, long=True
        )
    unfounded.update(within=None, after_within=None)


class Migration(migrations.Migration):
    dependencies = [
        ("arraycenter", "0002_undoing_and_column_mappings"),
        ("calibrations", "0001_initial"),
        ("monitoring", "0001_initial"),
    ]
    operations = [migrations.RunPython(upgrade, migrations.RunPython.noop)]
