"""Programs and packages that use the wiring of release 0.2.0, by names and dotted paths."""

import zlib
from datetime import timedelta
from unittest import mock

import pytest
from django.apps import apps
from django.core import checks
from django.utils.module_loading import import_string

from arraycenter import celery, database, extensions, jobs, legacy, locks, registry, runs
from arraycenter.errors import Refusal
from arraycenter.intake.kinds import Batch
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.playback import undo
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Change, Import, Job
from stations import editing
from stations.kinds import INVENTORY
from stations.models import Station
from tests.support.records import TESTER, take

pytestmark = [
    pytest.mark.django_db,
    pytest.mark.filterwarnings("ignore:ArrayCenter has moved:DeprecationWarning"),
]

CALLS = []


def note(*args, **arguments):
    CALLS.append(arguments)
    return "/history/"


def after_inventory(batch):
    CALLS.append((len(batch.rows), batch.source.kind, batch.source.change_set.count()))
    batch.warn("seen")


class NotingUndoer(Undoing):
    turns = ("a lock of its own",)

    def follow(self, work):
        CALLS.append("undone")


UNDOER = NotingUndoer()
SCHEDULE = legacy.Schedule(timedelta(minutes=7), note, long=True)
PROVIDES = {
    "jobs": {"own-job": f"{__name__}.note"},
    "runs": {"own-run": f"{__name__}.note"},
    "schedules": {"own-schedule": f"{__name__}.SCHEDULE"},
    "after-inventory": {"own": f"{__name__}.after_inventory"},
    "undo-work-orders": {"own": f"{__name__}.UNDOER"},
    "undo-equipment": {"own": f"{__name__}.UNDOER"},
    "own-point": {"thing": f"{__name__}.SCHEDULE"},
}


@pytest.fixture
def provided(monkeypatch, own_wiring):
    CALLS.clear()
    monkeypatch.setattr(apps.get_app_config("dashboard"), "provides", PROVIDES)
    registry.discover.__wrapped__()


def test_provided_jobs_runs_and_schedules_are_carried_out(provided, run_jobs):
    assert (jobs.enqueue("own-job", a=1).long, jobs.enqueue_long("own-job", a=2).long) == (0, 1)
    run = runs.start("own-run", "Own", TESTER, a=3)
    run_jobs()
    jobs.enqueue_once("own-job")
    jobs.enqueue_once("own-job")
    run_jobs()
    celery.run_schedule("own-schedule")
    run.refresh_from_db()
    assert (CALLS, run.result) == ([{"a": 1}, {"a": 2}, {"a": 3}, {}, {}], "/history/")
    entry = celery.timetable()["own-schedule"]
    assert (entry["schedule"], entry["options"]["queue"]) == (timedelta(minutes=7), "long")


def test_a_provided_receiver_gets_a_batch_for_an_import_an_undo_and_an_edit(provided):
    outcome = take("inventory", "network,station\nYY,A\nYY,B\n")
    assert "seen" in undo(outcome.source, TESTER).warnings
    editing.save_station(Station(code="YY.C"), TESTER)
    assert CALLS == [(2, "inventory", 2), (0, "inventory", 2), (0, "inventory", 1)]
    assert (Import.everything.count(), Change.objects.first().source) == (1, None)


def test_a_provided_undoer_takes_part(array, provided):
    undo(take("work-orders", "opened,station,title\n2025-01-06,A0,a").source, TESTER)
    assert CALLS == ["undone"]
    assert UNDOER in extensions.load("kinds", "equipment").undoings


def test_points_are_read_by_name(provided):
    assert extensions.load_all("own-point") == {"thing": SCHEDULE}
    assert import_string(extensions.names("kinds")["inventory"]) is INVENTORY
    assert extensions.load("schedules", "review-outages").long
    assert list(extensions.load_all("verdicts")) == ["rulings", "calibrations", "quality"]
    with pytest.raises(Refusal, match="'x' is not one of the kinds: inventory, status"):
        extensions.load("kinds", "x")


def test_the_released_receivers_still_take_a_batch(array):
    batch = Batch(Table(), Options(), TESTER, Import.objects.get(kind="inventory"))
    Job.objects.all().delete()
    for path in (
        "calibrations.judging.judge_waiting",
        "dashboard.outlooks.after_status",
        "dashboard.snapshot.after_ingest",
        "monitoring.status.inbox.after_inventory",
        "quality.findings.after_inventory",
        "remote.visits.supplies.after_ingest",
        "reports.archive.after_ingest",
        "seafloor.kinds.follow_as_inventory",
        "waveforms.gcf.mapping.after_change",
        "waveforms.matching.after_inventory",
    ):
        import_string(path)(batch=batch)
    assert {"refresh-figures", "refresh-outlooks"} <= {job.name for job in Job.objects.all()}


def test_a_lock_has_the_advisory_key_that_its_released_name_had(monkeypatch):
    postgresql = mock.MagicMock(vendor="postgresql")
    monkeypatch.setattr(locks, "connection", postgresql)
    database.take_turn("status")
    acquire_lock(Lock.STATUS)
    asked = postgresql.cursor().__enter__().execute.call_args_list
    assert [call.args[1] for call in asked] == [[zlib.crc32(b"status")]] * 2


def test_a_schedule_that_is_loaded_by_name_is_of_the_released_class():
    schedule = extensions.load("schedules", "retention")
    assert isinstance(schedule, jobs.Schedule)
    assert (schedule.every, schedule.long) == (timedelta(hours=24), True)


def test_the_system_check_tells_a_misspelt_point_from_a_packages_own(provided, monkeypatch):
    misspelt = PROVIDES | {"shedules": PROVIDES["schedules"]}
    monkeypatch.setattr(apps.get_app_config("dashboard"), "provides", misspelt)
    (warning,) = checks.run_checks(tags=["wiring"])
    assert "'shedules'" in warning.msg
    assert warning.hint == "Did you mean 'schedules'?"
