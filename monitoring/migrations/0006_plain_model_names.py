from collections.abc import Callable
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

OLD, NEW = "monitoring.held", "monitoring.heldmessage"


def relabel(old: str, new: str) -> Callable[[Any, Any], None]:
    """Return a step that renames the model in the history, which keeps discarded messages."""

    def run(apps: Any, schema_editor: Any) -> None:
        apps.get_model("arraycenter", "Change").objects.filter(model=old).update(model=new)

    return run


class Migration(migrations.Migration):
    dependencies = [("monitoring", "0005_describe_limit_state")]

    operations = [
        migrations.AlterModelTable("Told", "monitoring_told"),
        migrations.RenameModel("Told", "Announcement"),
        migrations.AlterModelTable("Vigil", "monitoring_vigil"),
        migrations.RenameModel("Vigil", "HeartbeatWatch"),
        migrations.AlterModelTable("Listening", "monitoring_listening"),
        migrations.RenameModel("Listening", "ServerUptime"),
        migrations.AlterModelTable("Held", "monitoring_held"),
        migrations.RenameModel("Held", "HeldMessage"),
        # Other models keep the names by which they reach these. No table changes.
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.AlterField(
                    "announcement",
                    "alarm",
                    models.ForeignKey(
                        "monitoring.alarm",
                        django.db.models.deletion.SET_NULL,
                        null=True,
                        related_name="told_set",
                        related_query_name="told",
                    ),
                ),
                migrations.AlterField(
                    "announcement",
                    "incident",
                    models.ForeignKey(
                        "monitoring.incident",
                        django.db.models.deletion.SET_NULL,
                        null=True,
                        related_name="told_set",
                        related_query_name="told",
                    ),
                ),
                migrations.AlterField(
                    "heartbeatwatch",
                    "station",
                    models.OneToOneField(
                        "stations.station",
                        django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        related_name="vigil",
                    ),
                ),
            ]
        ),
        migrations.RunPython(relabel(OLD, NEW), relabel(NEW, OLD)),
    ]
