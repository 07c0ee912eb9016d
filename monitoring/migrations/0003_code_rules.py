from collections.abc import Callable
from typing import Any

from django.db import migrations, models

OLD, NEW = "monitoring.gcfstream", "monitoring.coderule"


def relabel(old: str, new: str) -> Callable[[Any, Any], None]:
    """The history follows the rules, so that earlier imports of them can still be undone."""

    def run(apps: Any, schema_editor: Any) -> None:
        apps.get_model("arraycenter", "Change").objects.filter(model=old).update(model=new)
        apps.get_model("arraycenter", "Trail").objects.filter(topic=old).update(topic=new)

    return run


class Migration(migrations.Migration):
    dependencies = [
        ("arraycenter", "0002_undoing_and_column_mappings"),
        ("monitoring", "0002_events_report_fields_and_gcf_streams"),
    ]
    # This reads the model under its earlier name.
    run_before = [("arraycenter", "0004_rename_trail_to_undo_record")]

    operations = [
        migrations.RenameModel("GcfStream", "CodeRule"),
        migrations.AlterModelOptions(
            name="coderule",
            options={"ordering": ["stream", "system", "recorded"]},
        ),
        migrations.RemoveConstraint(
            model_name="coderule",
            name="one_gcf_stream",
        ),
        migrations.AddField(
            model_name="coderule",
            name="network",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="The right one. Empty to keep it.",
                max_length=8,
            ),
        ),
        migrations.AddField(
            model_name="coderule",
            name="recorded",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="NET.STA.LOC.CHA, with * and ?. All that have no network are .*.*.*",
                max_length=35,
                verbose_name="recorded codes",
            ),
        ),
        migrations.AlterField(
            model_name="coderule",
            name="channel",
            field=models.CharField(
                blank=True,
                help_text="Such as SHZ, or SH? to keep the component. Empty to keep it all.",
                max_length=8,
            ),
        ),
        migrations.AlterField(
            model_name="coderule",
            name="ignored",
            field=models.BooleanField(default=False, verbose_name="pass the GCF stream over"),
        ),
        migrations.AlterField(
            model_name="coderule",
            name="location",
            field=models.CharField(
                blank=True,
                help_text="Empty to keep it, or -- for the blank location.",
                max_length=8,
            ),
        ),
        migrations.AlterField(
            model_name="coderule",
            name="station",
            field=models.CharField(
                blank=True,
                help_text="STA or NET.STA. Empty to keep the recorded one.",
                max_length=17,
            ),
        ),
        migrations.AlterField(
            model_name="coderule",
            name="stream",
            field=models.CharField(
                blank=True,
                help_text="Instead of recorded codes. Such as 6018Z2, or 6018* for all of a digitiser's.",
                max_length=10,
                verbose_name="GCF stream ID",
            ),
        ),
        migrations.AlterField(
            model_name="coderule",
            name="system",
            field=models.CharField(
                blank=True, help_text="Empty for any.", max_length=10, verbose_name="GCF system ID"
            ),
        ),
        migrations.AddConstraint(
            model_name="coderule",
            constraint=models.UniqueConstraint(
                fields=("stream", "system", "recorded"), name="one_code_rule"
            ),
        ),
        migrations.RunPython(relabel(OLD, NEW), relabel(NEW, OLD)),
    ]
