"""Starting Django on the fixtures' installation, in a process of its own."""

import os
import sys
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path

MADE = datetime(2025, 1, 21, 12, tzinfo=UTC)
# Where the fixtures say that their archive and their watched folder are.
FOLDER = "/srv/simulated"


def start(checkout, minutes=0):
    """Load this checkout, with its clock set to so many minutes after the fixtures were made."""
    sys.path.insert(0, str(checkout))
    os.environ["DJANGO_SETTINGS_MODULE"] = "arraycenter.settings"
    # These scripts are programs written against the release, so they keep to its names.
    warnings.filterwarnings("ignore", "ArrayCenter has moved")
    import django

    from arraycenter import times

    assert Path(times.__file__).is_relative_to(checkout), times.__file__
    behind = datetime.now(UTC) - MADE - timedelta(minutes=minutes)
    times.now = lambda: datetime.now(UTC) - behind
    django.setup()


def run_jobs():
    """Run each job once, and those that it leads to."""
    from arraycenter import jobs
    from arraycenter.models import Job

    tried = set()
    while job := Job.objects.exclude(pk__in=tried).order_by("pk").first():
        tried.add(job.pk)
        jobs.run(job.pk, early=True)
        assert len(tried) < 500, "The jobs lead to each other for ever."


def relocate(old, new):
    """Point the stored archives, files and folders at another folder."""
    from django.db import connection

    with connection.cursor() as cursor:
        for table, column in (
            ("waveforms_archive", "path"),
            ("waveforms_file", "folder"),
            ("remote_folder", "path"),
        ):
            cursor.execute(f"UPDATE {table} SET {column} = replace({column}, %s, %s)", [old, new])


def lay_out(checkout, folder):
    """Put the simulated waveforms and status file in a folder."""
    examples = checkout / "examples" / "simulated"
    for part, sources in {
        "archive": [*examples.glob("archive/*"), examples / "earthquake.mseed"],
        "incoming": [examples / "status.csv"],
    }.items():
        (folder / part).mkdir(parents=True)
        for source in sources:
            (folder / part / source.name).write_bytes(source.read_bytes())
