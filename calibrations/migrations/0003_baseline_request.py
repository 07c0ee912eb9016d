"""Mark the notes that ask for a baseline, so that they are not found by their wording."""

from typing import Any

from django.db import migrations, models

# As release 0.2.0 worded it.
NOTE = "The gain is not judged: give the profile its coil's constants, or accept a baseline."


def mark_requests(apps: Any, schema_editor: Any) -> None:
    analyses = apps.get_model("calibrations", "Analysis").objects
    for pk, notes in list(analyses.values_list("pk", "notes")):
        if NOTE in notes:
            analyses.filter(pk=pk).update(baseline_request=NOTE)


class Migration(migrations.Migration):
    dependencies = [("calibrations", "0002_no_verdict_without_limits")]

    operations = [
        migrations.AddField(
            "analysis",
            "baseline_request",
            models.TextField(blank=True, db_default="", default=""),
        ),
        migrations.RunPython(mark_requests, migrations.RunPython.noop),
    ]
