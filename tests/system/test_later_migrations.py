"""A backup restores into a version whose migrations are not yet written."""

import shutil

from django.db.migrations.loader import MigrationLoader

from tests.support.site import ROOT
from tests.system.make_backup import BACKUP, NOTE

# One migration each, in this order.
OPERATIONS = [
    "m.AddField('Station', 'note', models.TextField(db_default=''))",
    "m.CreateModel('Tag', [('id', models.AutoField(primary_key=True)),"
    " ('station', models.ForeignKey('Station', models.CASCADE))])",
    "m.RunPython(fill)",
    "m.AddField('Tag', 'weight', models.IntegerField(db_default=3))",
    "m.RenameModel('Tag', 'Label')",
]
MIGRATION = """
from django.conf import settings
from django.db import migrations as m, models

def fill(apps, editor):
    [attachment] = (settings.HOME / "attachments").iterdir()
    for station in apps.get_model("stations.Station").objects.all():
        station.note = f"{{station.code}} {{attachment.stat().st_size}}"
        station.save()
        apps.get_model("stations.Tag").objects.create(station=station)

class Migration(m.Migration):
    dependencies = [("stations", {previous!r})]
    operations = [{operation}]
"""


def test_later_migrations_run_on_the_restored_rows_and_files(site, tmp_path):
    later = shutil.copytree(ROOT / "stations" / "migrations", tmp_path / "later")
    [(_, previous)] = MigrationLoader(None).graph.leaf_nodes("stations")
    for number, operation in enumerate(OPERATIONS, 9000):
        text = MIGRATION.format(previous=previous, operation=operation)
        (later / f"{number}_later.py").write_text(text)
        previous = f"{number}_later"
    site.python(f"""
        import sys
        from pathlib import Path
        from django.conf import settings
        from system.backup.restore import restore

        sys.path.append({str(tmp_path)!r})
        settings.MIGRATION_MODULES = {{"stations": "later"}}
        restore(Path({str(BACKUP)!r}))
    """)
    found = site.sql(
        "SELECT note, weight FROM stations_label JOIN stations_station s ON s.id = station_id"
    )
    assert sorted(found) == [(f"XX.A0 {len(NOTE)}", 3), (f"XX.B1 {len(NOTE)}", 3)]
