from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("arraycenter", "0005_destinations_of_messages"),
    ]

    operations = [
        migrations.AddField(
            model_name="job",
            name="crashes",
            field=models.PositiveIntegerField(
                db_default=0, default=0, help_text="How often its process has died."
            ),
        ),
        migrations.AddField(
            model_name="job",
            name="in_trouble",
            field=models.BooleanField(
                db_default=False, default=False, help_text="People are told, until it succeeds."
            ),
        ),
        migrations.AddField(
            model_name="job",
            name="worker",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Who holds the lease. It is cleared when that worker is told to stop.",
                max_length=32,
            ),
        ),
        migrations.AlterField(
            model_name="run",
            name="state",
            field=models.CharField(
                choices=[
                    ("waiting", "Waiting"),
                    ("running", "Running"),
                    ("completed", "Completed"),
                    ("failed", "Failed"),
                    ("cancelled", "Cancelled"),
                ],
                default="waiting",
                max_length=10,
            ),
        ),
    ]
