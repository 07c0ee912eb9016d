"""Tasks, hooks and registries: what they store, the order of receivers, and what they import."""

import ast
import inspect
import json
import os
import subprocess
import sys
from datetime import timedelta

import pytest
from django.apps import apps
from django.core import checks

from arraycenter import extensions, hooks, jobs, registry, runs, tasks, times
from arraycenter.extensions import Link
from arraycenter.intake.undo.playback import undo
from arraycenter.jobs import Once, Queue
from arraycenter.locks import Lock, import_lock
from arraycenter.models import Import, Job
from stations import editing
from stations.hooks import inventory
from stations.models import Channel, Epoch
from system import doctor
from tests.support.records import TESTER, take
from tests.support.site import ROOT

pytestmark = pytest.mark.usefixtures("db", "own_wiring")


def test_a_job_is_stored_with_its_name_its_queue_and_its_arguments_by_name(run_jobs):
    done = []

    @jobs.declare("add", queue=Queue.LONG)
    def add(first, second=0, **more):
        done.append(first + second + sum(more.values()))

    job = add.enqueue(1, third=3)
    assert (job.name, job.long, job.arguments) == ("add", True, {"first": 1, "third": 3})
    with pytest.raises(TypeError, match="first"):
        add.enqueue(second=2)
    run_jobs()
    assert (done, Job.objects.count()) == ([4], 0)


@pytest.mark.parametrize(("once", "count"), [(Once.UNTIL_STARTED, 3), (Once.UNTIL_FINISHED, 2)])
def test_once_goes_by_the_arguments_and_by_whether_the_job_has_started(once, count):
    look = jobs.declare("look", once=once)(lambda place: None)
    for place in (1, 2, 1):
        look.enqueue_once(place)
    assert Job.objects.count() == 2
    Job.objects.update(attempts=1)
    look.enqueue_once(place=1)
    assert Job.objects.count() == count


def test_a_job_that_is_wanted_once_can_enqueue_its_successor():
    @jobs.declare("go-on", once=Once.UNTIL_FINISHED)
    def go_on():
        go_on.enqueue_once()
        go_on.enqueue_once()

    first = go_on.enqueue()
    jobs.run(first.pk)
    assert go_on.pending().get().pk != first.pk


def test_a_run_that_is_asked_for_twice_starts_once():
    halve = runs.declare("halve")(lambda progress, number: "/")
    first = halve.start_once("Halving", TESTER, 8)
    assert first.arguments == {"number": 8}
    assert halve.start_once("Halving", TESTER, number=8) == first
    assert halve.start_once("Halving", TESTER, number=6) != first


def test_an_unknown_job_is_given_up_and_shown_for_a_week(caplog, person):
    job = jobs.store("send-mesage", {}, Queue.QUICK)
    for _ in range(jobs.ATTEMPTS_AT_UNKNOWN_JOB + 3):
        jobs.run(job.pk, early=True)
    Job.objects.update(due=times.now())
    assert (jobs.due(), jobs.given_up().get().attempts) == ([], jobs.ATTEMPTS_AT_UNKNOWN_JOB)
    assert "send-mesage {} is given up" in caplog.text
    words = "1 job given up, such as send-mesage"
    assert words in person().get("/system/").text
    assert [f.state for f in doctor.examine() if "send-mesage" in f.detail] == ["warning"]
    tasks.forget_given_up_jobs.run()
    assert Job.objects.exists()
    Job.objects.update(given_up=times.now() - timedelta(days=8))
    tasks.forget_given_up_jobs.run()
    assert not Job.objects.exists()


def test_a_job_that_one_worker_does_not_know_waits_for_one_that_does():
    done, job = [], jobs.store("new", {}, Queue.QUICK)
    jobs.run(job.pk)
    jobs.declare("new")(lambda: done.append(True))
    jobs.run(job.pk, early=True)
    assert (done, Job.objects.count()) == ([True], 0)


def test_receivers_run_from_the_lowest_layer_up_and_then_as_they_are_written():
    hook = registry.Hook("example")
    for name, package in (("c", "dashboard"), ("b", "stations"), ("a", "stations")):
        hook.add(name, lambda suffix, name=name: name + suffix, f"{package}.receivers")
    assert hook.send("!") == ["b!", "a!", "c!"]
    with pytest.raises(ValueError, match="twice"):
        hook.add("a", print, "stations.receivers")


def test_the_system_check_finds_nothing_wrong_with_our_own_wiring():
    assert checks.run_checks(tags=["wiring"], include_deployment_checks=True) == []
    assert [package.name for package in extensions.packages() if package.provides] == []
    kinds = hooks.file_kinds.load_all()
    assert [name for name, kind in kinds.items() if kind.name != name] == []


def test_the_system_check_names_what_leads_nowhere(monkeypatch):
    @hooks.file_kinds.register("lost")
    def lost():
        from stations.kinds import LOST

        return LOST

    hooks.KindHooks("inventroy", hooks.RecordsChanged).changed.register("follow")(print)
    package = apps.get_app_config("stations")
    monkeypatch.setattr(package, "provides", {"jobs": {"sync": "stations.station_services.synch"}})
    monkeypatch.setattr(package, "tabs", {"station": [Link(1, "Map", "station-mpa")]})
    found = " ".join(
        message.msg
        for message in checks.run_checks(tags=["wiring"], include_deployment_checks=True)
    )
    for words in ("'lost'", "'inventroy'", "stations.station_services.synch", "'station-mpa'"):
        assert words in found


def test_tasks_and_receivers_call_functions_that_exist():
    """Their imports are inside their functions, so importing them proves nothing."""
    missing = []
    for path in [*ROOT.glob("*/tasks.py"), *ROOT.glob("*/receivers.py")]:
        for function in ast.parse(path.read_text()).body:
            if not isinstance(function, ast.FunctionDef):
                continue
            nodes, imported = list(ast.walk(function)), {}
            for node in nodes:
                if isinstance(node, ast.ImportFrom):
                    exec(ast.unparse(node), imported)
            for node in nodes:
                if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                    module = imported.get(node.value.id)
                    if inspect.ismodule(module) and node.attr not in vars(module):
                        missing.append(f"{path}: {ast.unparse(node)}")
    assert missing == []


def test_the_locks_of_imports_belong_to_kinds_of_file():
    of_imports = {lock for lock in Lock if lock.startswith("ingest ")}
    assert of_imports <= {import_lock(name) for name in hooks.file_kinds.names()}


def test_an_edit_by_hand_tells_what_it_changed_and_makes_no_import(array):
    told = []

    @inventory.changed.register("note")
    def note(change):
        told.append((change.station_ids, change.channel_ids, change.updated_epoch_ids))
        assert (change.source, Import.everything.count()) == (None, imports)

    imports, epoch = Import.everything.count(), Epoch.objects.first()
    epoch.sensor = "Another"
    editing.save_epoch(epoch, TESTER)
    assert told == [({epoch.channel.station_id}, {epoch.channel_id}, {epoch.pk})]


@pytest.mark.one_database
def test_an_import_and_its_undoing_tell_what_they_changed(array):
    told = []
    inventory.changed.register("note")(lambda c: told.append((c.station_ids, c.channel_ids)))
    outcome = take("inventory", "network,station,channel\nYY,NEW,BHZ\n")
    channel = Channel.objects.get(code="YY.NEW..BHZ")
    undo(outcome.source, TESTER)
    assert told == [({channel.station_id}, {channel.pk})] * 2


STARTING = """
import json, sys, django
django.setup()
from arraycenter import celery, hooks, jobs, registry, runs, schedules
before = set(sys.modules)
celery.timetable()
wiring = sorted(set(sys.modules) - before)
for kind in ("inventory", "status"):
    hooks.file_kinds.load(kind).undoings
from arraycenter.web.wsgi import application
from django.urls import get_resolver
application(), get_resolver().url_patterns
print(json.dumps([wiring, sorted(sys.modules)]))
"""


@pytest.mark.slow
@pytest.mark.one_database
def test_starting_imports_neither_the_work_nor_the_heavy_libraries(tmp_path):
    own = {"DJANGO_SETTINGS_MODULE": "arraycenter.settings", "ARRAYCENTER_HOME": str(tmp_path)}
    command = [sys.executable, "-c", STARTING]
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | own)
    wiring, everything = json.loads(output)
    ours = tuple(f"{package.name}." for package in extensions.packages())
    imported = {name.partition(".")[2] for name in wiring if name.startswith(ours)}
    assert imported == set(registry.WIRING_MODULES)
    heavy = {"matplotlib", "obspy", "openpyxl", "plotly", "scipy", "weasyprint"}
    assert heavy & set(everything) == set()


def test_what_a_receiver_warns_of_is_in_the_outcome_of_the_import():
    inventory.changed.register("warn")(lambda change: change.warn("look at this"))
    outcome = take("inventory", "network,station\nYY,A\n")
    assert outcome.warnings[-1] == "look at this"
    assert Import.objects.get().outcome["warnings"] == outcome.warnings


@pytest.mark.slow
@pytest.mark.one_database
def test_writing_a_link_does_not_load_numpy(tmp_path):
    """A report writes links, and the first one imports every view."""
    program = (
        "import sys, django.urls; django.setup(); django.urls.reverse('history');"
        "assert 'numpy' not in sys.modules"
    )
    environment = os.environ | {
        "ARRAYCENTER_HOME": str(tmp_path),
        "DJANGO_SETTINGS_MODULE": "arraycenter.settings",
    }
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=environment, check=True)
