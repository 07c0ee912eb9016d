import django.db.models.manager
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("waveforms", "0003_usual_delay_of_archives"),
    ]

    operations = [
        migrations.AlterModelManagers(
            name="segment",
            managers=[
                ("everything", django.db.models.manager.Manager()),
            ],
        ),
        migrations.AddField(
            model_name="segment",
            name="recorded",
            field=models.CharField(
                blank=True,
                db_default="",
                help_text="The code in the records, where a rule has mapped it to another.",
                max_length=35,
            ),
        ),
        migrations.AddField(
            model_name="segment",
            name="stray",
            field=models.CharField(
                blank=True, db_default="", help_text="Why its date is not believed.", max_length=10
            ),
        ),
        migrations.AddField(
            model_name="sums",
            name="recorded",
            field=models.CharField(
                blank=True,
                db_default="",
                help_text="The code in the records, where a rule has mapped it to another.",
                max_length=35,
            ),
        ),
        migrations.AddIndex(
            model_name="segment",
            index=models.Index(
                condition=models.Q(("stray__gt", "")),
                fields=["stream", "file"],
                name="stray_segments",
            ),
        ),
        migrations.AddIndex(
            model_name="segment",
            index=models.Index(
                condition=models.Q(("recorded__gt", "")),
                fields=["stream", "recorded"],
                name="mapped_segments",
            ),
        ),
    ]
