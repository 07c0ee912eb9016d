from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("system", "0002_failing_schedules")]

    # The table keeps its name, because backups and people's own SQL use it.
    operations = [
        migrations.AlterModelTable("Mark", "system_mark"),
        migrations.RenameModel("Mark", "LastSuccess"),
    ]
