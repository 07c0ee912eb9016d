from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("monitoring", "0010_message_of_notification"),
    ]

    operations = [
        migrations.AlterField(
            model_name="incident",
            name="kind",
            field=models.CharField(
                choices=[
                    ("link", "Link"),
                    ("archive", "Archive"),
                    ("seedlink_server", "SeedLink server"),
                    ("seedlink_streams", "Streams that a SeedLink server refuses"),
                    ("job", "A job that was given up"),
                    ("other", "Other"),
                ],
                db_default="other",
                default="other",
                max_length=20,
            ),
        ),
    ]
