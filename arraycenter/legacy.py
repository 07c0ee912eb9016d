"""The wiring by names and dotted paths that release 0.2.0 offered, on top of the typed wiring.

It is here for other people's programs and packages, which reach it under its old names through
moved.txt. New code uses registry.py, jobs.py, schedules.py, runs.py and locks.py.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache, partial
from typing import Any, cast

from django.utils.module_loading import import_string

from arraycenter import extensions, hooks, jobs, locks, registry, runs, schedules
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal, quoted
from arraycenter.hooks import RecordsChanged
from arraycenter.intake.kinds import Batch
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from arraycenter.jobs import Queue
from arraycenter.models import Change, Import, Job, Run
from arraycenter.registry import COLLECTIONS, Collection, Registry

EVIDENCE = ("inventory", "tolerances", "interruptions", "calibrations", "work-orders")
# The headings of that release's menu, by the hundreds of a link's order.
HEADINGS = {0: "", 1: "Operations", 2: "Maintenance", 3: "Reports and data", 4: "Administration"}


@dataclass(frozen=True)
class Schedule:
    every: timedelta
    run: Callable[[], object]
    long: bool = False


def enqueue(name: str, /, **arguments: Any) -> Job:
    return jobs.store(name, arguments, Queue.QUICK)


def enqueue_long(name: str, /, **arguments: Any) -> Job:
    return jobs.store(name, arguments, Queue.LONG)


def enqueue_once(name: str) -> None:
    if not Job.objects.filter(name=name, attempts=0).exists():
        enqueue(name)


def start(name: str, title: str, actor: Actor, /, **arguments: Any) -> Run:
    return runs.store(name, title, actor, arguments)


def take_turn(name: str) -> None:
    locks.acquire_lock(cast(locks.Lock, name))


def lock_work_orders() -> None:
    locks.acquire_lock(locks.Lock.WORK_ORDERS)


def lock_equipment() -> None:
    locks.acquire_lock(locks.Lock.EQUIPMENT)


def names(point: str) -> dict[str, str]:
    """Return a dotted path for each name at this point. Ours lead to `__getattr__` below."""
    registry.discover()
    paths = {}
    if collection := COLLECTIONS.get(point):
        paths = {name: f"{__name__}.{point}:{name}" for name in collection.names()}
    for package in extensions.packages():
        paths |= package.provides.get(point, {})
    return paths


def load(point: str, name: str) -> Any:
    paths = names(point)
    if name not in paths:
        raise Refusal(f"{quoted(name)} is not one of the {point}: {', '.join(paths)}.")
    return import_string(paths[name])


def load_all(point: str) -> dict[str, Any]:
    return {name: import_string(path) for name, path in names(point).items()}


def __getattr__(path: str) -> Any:
    """Return what is registered under `POINT:NAME`, in the form that the release gave it."""
    if path == "STATUS_FORMAT_MODULES":
        return _status_format_modules()
    point, _, name = path.partition(":")
    if not name:
        raise AttributeError(f"module {__name__!r} has no attribute {path!r}")
    registry.discover()
    collection = COLLECTIONS[point]
    if isinstance(collection, Registry):
        return collection.load(name)
    if collection is schedules.declared:
        schedule = collection.get(name)
        return Schedule(schedule.every, schedule.run, schedule.long)
    if _takes_a_change(point):
        return _taking_a_batch(point, name)
    return collection.get(name)


@cache
def _status_format_modules() -> tuple[str, ...]:
    return tuple(reader.__name__ for reader in import_string("monitoring.status.formats.READERS"))


def adopt(package: extensions.Package) -> None:
    """Add what a package lists in `provides` to the typed hooks, registries and tasks."""
    module = f"{package.name}.apps"
    for point, paths in package.provides.items():
        # A point that is not ours is the package's own, and it reads that with `load_all`.
        if collection := _collection(point):
            for name, path in paths.items():
                collection.added[module, name] = _adapted(collection, name, path)


def _collection(point: str) -> Collection[Any] | None:
    prefix, _, kind = point.partition("-")
    if point not in COLLECTIONS and prefix in ("after", "formats", "undo"):
        hooks.KindHooks(kind, RecordsChanged)
    return COLLECTIONS.get(point)


def _adapted(collection: Collection[Any], name: str, path: str) -> object:
    """Return an item for this collection, which imports the path only when it is used."""

    def call(*args: Any, **kwargs: Any) -> Any:
        return import_string(path)(*args, **kwargs)

    if isinstance(collection, Registry):
        return partial(import_string, path)
    if collection is jobs.declared:
        return jobs.Task(name, call)
    if collection is runs.declared:
        return runs.Task(name, call)
    if collection is schedules.declared:
        return _LazySchedule(path)
    if _takes_a_change(collection.label):
        return partial(_call_with_a_batch, call)
    return call


@dataclass(frozen=True)
class _LazySchedule:
    path: str

    def __getattr__(self, name: str) -> Any:
        schedule = import_string(self.path)
        if name == "queue":
            return Queue.LONG if schedule.long else Queue.QUICK
        return getattr(schedule, name)


def _takes_a_change(point: str) -> bool:
    return point.startswith("after-") and point != "after-scan"


def _call_with_a_batch(function: Callable[[Batch], None], change: RecordsChanged) -> None:
    if change.batch:
        function(change.batch)
    elif change.source:
        function(Batch(Table(warnings=change.warnings), Options(), change.actor, change.source))
    else:
        # A Batch needs an import, so an edit by hand has one for the length of the call.
        source = Import.objects.create(kind=change.kind, actor=change.actor.name, size=0)
        change.entries.update(source=source)
        _call_with_a_batch(function, replace(change, source=source))
        Change.objects.filter(source=source).update(source=None)
        source.delete()


def _taking_a_batch(point: str, name: str) -> Callable[[Batch], None]:
    def receive(batch: Batch) -> None:
        change = batch.as_change()
        if point != "after-ingest":
            change = hooks.of_kind(point.removeprefix("after-")).change_class.copy_of(change)
        COLLECTIONS[point].get(name)(change)

    return receive


# The receivers that took a Batch.
judging_judge_waiting = _taking_a_batch("after-inventory", "judge")
findings_after_inventory = _taking_a_batch("after-inventory", "findings")
supplies_after_ingest = _taking_a_batch("after-ingest", "refresh-supplies")
kinds_follow_as_inventory = _taking_a_batch("after-deployments", "inventory")
inbox_after_inventory = _taking_a_batch("after-inventory", "release-held")
matching_after_inventory = _taking_a_batch("after-inventory", "epochs-from-data")
mapping_after_change = _taking_a_batch("after-gcf-streams", "remap-gcf")
archive_after_ingest = _taking_a_batch("after-inventory", "issues")
snapshot_after_ingest = _taking_a_batch("after-ingest", "refresh-figures")
outlooks_after_status = _taking_a_batch("after-status", "refresh-outlooks")
