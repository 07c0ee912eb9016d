from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("arraycenter", "0002_undoing_and_column_mappings"),
    ]

    operations = [
        migrations.AddField(
            model_name="job",
            name="given_up",
            field=models.DateTimeField(blank=True, help_text="It is not tried again.", null=True),
        ),
    ]
