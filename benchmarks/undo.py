"""What it costs a file of simulated status to be undoable, and how long undoing it takes."""

import os
import tempfile
import time
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import django

from benchmarks.harness import compare

STATIONS, MINUTES, METRICS = 20, 720, 10
START = datetime(2020, 1, 1, tzinfo=UTC)


def status():
    rows = ["time,station," + ",".join(f"m{number}" for number in range(METRICS))]
    for minute in range(MINUTES):
        moment = (START + timedelta(minutes=minute)).isoformat()
        rows += [f"{moment},S{n}" + f",{12 + minute % 7 / 10}" * METRICS for n in range(STATIONS)]
    return "\n".join(rows).encode()


def processor_seconds(run):
    began = time.process_time()
    run()
    return time.process_time() - began


def measure():
    from django.db import transaction

    from arraycenter import database
    from arraycenter.intake.kinds import Kind
    from arraycenter.intake.undo.playback import undo
    from tests.support.records import TESTER, take

    database.upgrade()
    take("inventory", "network,station\n" + "".join(f"XX,S{n}\n" for n in range(STATIONS)))
    content = status()

    def rolled_back(run):
        with transaction.atomic():
            taken = run()
            transaction.set_rollback(True)
        return taken

    def noted():
        return rolled_back(lambda: processor_seconds(lambda: take("status", content)))

    def unnoted():
        with patch.object(Kind, "undoings", []):
            return noted()

    def undoing():
        source = take("status", content).source
        return processor_seconds(lambda: undo(source, TESTER))

    print(f"{STATIONS * MINUTES * METRICS:,} readings, in processor time")
    compare("Ingest", noted, "an ingest that can't be undone", unnoted)
    compare("Undo", lambda: rolled_back(undoing), "the ingest", noted)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(ARRAYCENTER_HOME=home, DJANGO_SETTINGS_MODULE="arraycenter.settings")
        django.setup()
        measure()
