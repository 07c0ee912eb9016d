from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("arraycenter", "0003_given_up_jobs")]

    # The table keeps its name, because backups and people's own SQL use it.
    operations = [
        migrations.AlterModelTable("Trail", "arraycenter_trail"),
        migrations.RenameModel("Trail", "UndoRecord"),
    ]
