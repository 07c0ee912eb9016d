from django.db import migrations, models

import arraycenter.times


class Migration(migrations.Migration):
    dependencies = [
        ("system", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="FailingSchedule",
            fields=[
                ("name", models.CharField(max_length=100, primary_key=True, serialize=False)),
                ("first", models.DateTimeField(default=arraycenter.times.now)),
                ("last", models.DateTimeField(default=arraycenter.times.now)),
                ("error", models.TextField()),
            ],
        ),
    ]
