from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("quality", "0008_gains_and_flags")]

    operations = [
        migrations.AddField(
            model_name="clockpair",
            name="storm_reach_s",
            field=models.FloatField(
                db_default=0,
                default=0,
                help_text="A turning storm can move its delay by this much.",
            ),
        ),
    ]
