"""What runs on which queue."""

import pytest

from arraycenter import celery, jobs, schedules, times
from arraycenter.jobs import Queue
from arraycenter.models import Job
from dashboard import tasks as dashboard_tasks
from dashboard.models import Snapshot
from waveforms import tasks as waveform_tasks

# Whatever is here can delay an alarm, and runs in the web process of `serve`. Add only what takes
# milliseconds on the largest array, and waits on no other host.
QUICK_JOBS = {
    "announce",
    "announce-triggers",
    "mail-password-links",
    "run-quick-schedule",
}
QUICK_SCHEDULES = {
    "announce",
    "announce-downtime",
    "check-silence",
    "escalate",
    "make-round",
    "note-quick-queue",
    "report-troubled-jobs",
    # These only enqueue long jobs.
    "check-noise",
    "look-at-sources",
    "scan-archives",
    "send-reports",
    "sync-inventory",
}


def quick(collection):
    return {name for name, item in collection.by_name().items() if item.queue is Queue.QUICK}


def test_only_light_work_shares_the_queue_of_alarms():
    assert quick(jobs.declared) - {jobs.COURIER_JOB} == QUICK_JOBS
    assert quick(schedules.declared) == QUICK_SCHEDULES


def test_serve_and_its_child_share_the_schedules_out():
    own, childs = celery.timetable([Queue.QUICK]), celery.timetable(jobs.HEAVY_QUEUES)
    assert sorted([*own, *childs]) == sorted(celery.timetable())


@pytest.mark.django_db
def test_the_figures_are_offered_apart_from_a_backlog_of_scans():
    for number in range(30):
        waveform_tasks.read_waveforms.enqueue(archive_id=1, files=[number])
    figures = dashboard_tasks.refresh_figures.enqueue()
    assert figures in jobs.due()
    assert jobs.queue_of(figures) is dashboard_tasks.refresh_figures_regularly.queue is Queue.UPKEEP


def test_a_job_that_was_stored_as_quick_runs_where_it_now_belongs(run_jobs):
    old = Job.objects.create(name="refresh-figures", long=False)
    assert jobs.queue_of(old) is Queue.UPKEEP
    run_jobs()
    assert Snapshot.objects.get().computed <= times.now()


def test_the_overview_says_which_work_has_stopped(array, person, later):
    client = person("viewer")
    dashboard_tasks.note_quick_queue.run()
    dashboard_tasks.refresh_figures()
    later(minutes=20)
    dashboard_tasks.note_quick_queue.run()
    page = client.get("/").text
    assert "The availability figures are 20 min old" in page
    assert "Background work has not run" not in page
    later(minutes=30)
    dashboard_tasks.refresh_figures()
    assert "Background work has not run for 30 min" in client.get("/").text
