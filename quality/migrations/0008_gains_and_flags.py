from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("quality", "0007_sensor_checks"),
    ]

    operations = [
        migrations.CreateModel(
            name="GainMonth",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(unique=True)),
                ("due", models.BooleanField(default=True)),
                (
                    "histories",
                    models.JSONField(default=dict, help_text="From `gain_steps.Network.save`."),
                ),
            ],
            options={
                "ordering": ["start"],
            },
        ),
        migrations.AddField(
            model_name="noiseday",
            name="flags",
            field=models.JSONField(
                db_default={},
                default=dict,
                help_text="By header flag that was set: its records, and their time_pct.",
            ),
        ),
        migrations.AddField(
            model_name="noiseday",
            name="records",
            field=models.PositiveIntegerField(help_text="Whose flags were counted.", null=True),
        ),
    ]
