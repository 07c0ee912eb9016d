"""Whether the installation is doing its work. Nothing here waits on another host."""

import tempfile
from collections.abc import Iterator
from datetime import timedelta

from django.conf import settings
from django.db import connection
from django.template.defaultfilters import filesizeformat

from arraycenter import __version__, database, jobs, schedules, times
from arraycenter.errors import Refusal
from arraycenter.models import Message
from arraycenter.wording import counted
from system import delivery_checks, job_checks, processes
from system.check_results import CheckResult, State, worst_first
from system.models import SILENCE, FailingSchedule
from system.vitals import Vitals

LONGEST_WAIT = {"quick": timedelta(minutes=2), "long": timedelta(hours=1)}
LONGEST_UNDELIVERED = timedelta(minutes=15)
LONGEST_FAILING = timedelta(minutes=15)
LONGEST_WITHOUT_HEARTBEAT = timedelta(minutes=5)
BACKUP_EVERY = timedelta(days=8)
LITTLE_ROOM, NO_ROOM = 2**30, 2**20

_COMMANDS = {
    "web": "serve --web-only",
    "quick": "worker --queue quick",
    "long": "worker --queue long",
    "beat": "beat",
    "follower": "follow",
}


def schema() -> CheckResult:
    try:
        if not database.is_current():
            detail = "It is not set up for this version."
            return CheckResult("database", "critical", detail, "Run `arraycenter migrate`.")
    except Refusal as error:
        return CheckResult("database", "critical", str(error))
    return CheckResult("database", "good", f"{connection.display_name}, set up for {__version__}.")


def data_folder() -> CheckResult:
    try:
        with tempfile.TemporaryFile(dir=settings.HOME, buffering=0) as file:
            file.write(bytes(4096))
    except OSError as error:
        return CheckResult(
            "data folder",
            "critical",
            f"{settings.HOME} can't be written to: {error.strerror}.",
            "Make room, or give this user the right to write there, or set ARRAYCENTER_HOME.",
        )
    return CheckResult("data folder", "good", f"{settings.HOME} can be written to.")


def check_all(vitals: Vitals) -> list[CheckResult]:
    """Return the results of every check, the worst first."""
    return worst_first([schema(), data_folder(), *check_operation(vitals)])


def check_operation(vitals: Vitals) -> list[CheckResult]:
    """Return the results of all checks but the schema's and the data folder's, the worst first."""
    checks = (
        _parts,
        _dedicated_worker,
        _regular_tasks,
        _schedules,
        _processes_agree,
        job_checks.check_troubled_jobs,
        _queues,
        _outbox,
        delivery_checks.check_destinations,
        _waveforms,
        _disk,
        _backup,
        _heartbeat,
    )
    return worst_first(result for check in checks for result in check(vitals))


def _parts(vitals: Vitals) -> Iterator[CheckResult]:
    for part, name in processes.PARTS.items():
        if count := vitals.count(part):
            yield CheckResult(name, "good", f"{count} running.")
        elif part != "follower" or vitals.servers:
            command = _COMMANDS[part] if settings.REDIS_URL else "serve"
            yield CheckResult(
                name, "critical", "None is running.", f"Start `arraycenter {command}`."
            )


def _dedicated_worker(vitals: Vitals) -> Iterator[CheckResult]:
    quick = [process for process in vitals.active if processes.PARTS["quick"] in process.parts]
    if quick and all(process.parts == ["quick worker", "long worker"] for process in quick):
        yield CheckResult(
            "queues",
            "warning",
            "Every worker takes long jobs too, so a scan can delay an alarm.",
            "Start `arraycenter worker --queue quick`.",
        )


def _regular_tasks(vitals: Vitals) -> Iterator[CheckResult]:
    last = vitals.last("round")
    detail = f"They last ran {times.describe(times.now() - last)} ago." if last else "None has run."
    if last and times.now() - last < SILENCE:
        yield CheckResult("regular tasks", "good", detail)
    else:
        remedy = "See that beat and a quick worker run, and that both have the same REDIS_URL."
        remedy = remedy if settings.REDIS_URL else "See the log of `arraycenter serve`."
        yield CheckResult("regular tasks", "critical", detail, remedy)


def _schedules(vitals: Vitals) -> Iterator[CheckResult]:
    """Report each regular task that fails, since what it should judge stays as it last was."""
    declared = schedules.declared.by_name()
    for failing in FailingSchedule.objects.filter(name__in=declared).order_by("name"):
        lasting = failing.last - failing.first >= LONGEST_FAILING
        # Alarms and mail go through the quick queue.
        state: State = "critical" if lasting and not declared[failing.name].long else "warning"
        age = times.describe(times.now() - failing.first)
        detail = f"{failing.name} has been failing for {age}. {failing.error}"
        yield CheckResult("failing tasks", state, detail, "The worker's log has the details.")


def _processes_agree(vitals: Vitals) -> Iterator[CheckResult]:
    for other in vitals.active:
        if other.version != __version__:
            detail = f"The {other} runs {other.version}, and this is {__version__}."
            yield CheckResult("versions", "warning", detail, "Upgrade and restart them all.")
        if other.folder != processes.folder_id():
            yield CheckResult(
                "shared folder",
                "critical",
                f"The {other} has another data folder than {settings.HOME}.",
                "Mount one folder on every host, and name it in ARRAYCENTER_HOME.",
            )
        elif other.key != processes.key_fingerprint():
            yield CheckResult(
                "secret key",
                "critical",
                f"The {other} has another secret key, so links that it mails won't work.",
                "Give all the same ARRAYCENTER_SECRET_KEY, or none, and restart them.",
            )


def _queues(vitals: Vitals) -> Iterator[CheckResult]:
    for queue in vitals.queues:
        name, age = f"{queue.name} queue", timedelta(seconds=queue.age_s)
        detail = f"{queue.waiting:,} waiting, the oldest for {times.describe(age)}."
        if age > LONGEST_WAIT[queue.name]:
            state: State = "critical" if queue.name == "quick" else "warning"
            yield CheckResult(name, state, detail, "Add a worker, or see why none takes them.")
        else:
            yield CheckResult(name, "good", detail if queue.waiting else "Nothing is waiting.")
    # The outbox has a check of its own.
    failing = jobs.for_workers().filter(attempts__gte=3).exclude(error="")
    if job := failing.order_by("created").first():
        detail = f"{failing.count():,} failing again and again, such as {job.name}: {job.error}"
        yield CheckResult("jobs", "warning", detail, "The worker's log has the details.")


def _outbox(vitals: Vitals) -> Iterator[CheckResult]:
    waiting, age = vitals.outbox.waiting, timedelta(seconds=vitals.outbox.age_s)
    troubled = Message.objects.exclude(error="").values_list("error", flat=True)
    error = troubled.filter(state=Message.State.WAITING).first()
    detail = f"{waiting:,} undelivered, the oldest for {times.describe(age)}. {error or ''}".strip()
    # One full mailbox is no outage: that takes nothing having got through meanwhile.
    recently = Message.objects.filter(sent__gt=times.now() - age)
    if age > LONGEST_UNDELIVERED and not recently.exists():
        yield CheckResult(
            "outbox", "critical", detail, "Check EMAIL_URL, and the server or webhook."
        )
    elif error:
        yield CheckResult("outbox", "warning", detail, "It is tried again; see the Outbox page.")
    else:
        yield CheckResult("outbox", "good", detail if waiting else "Nothing is waiting.")
    failed = troubled.filter(state=Message.State.FAILED, created__gt=times.now() - timedelta(7))
    if count := failed.count():
        detail = f"{counted(count, 'message')} of the last week failed. {failed.first()}"
        yield CheckResult("failed messages", "warning", detail, "Send again from the Outbox page.")


def _waveforms(vitals: Vitals) -> Iterator[CheckResult]:
    remedy = "See Waveforms, Sources."
    for archive in vitals.archives:
        age = times.now() - archive.scanned if archive.scanned else None
        scan_age = f"was scanned {times.describe(age)} ago" if age else "has not been scanned whole"
        detail = f"{archive.path} {scan_age}. {archive.error}".strip()
        every = timedelta(minutes=archive.every_minutes or 0)
        if archive.error or not age or (every and age > 2 * every + timedelta(hours=1)):
            yield CheckResult("scan", "warning", detail, remedy)
        else:
            yield CheckResult("scan", "good", detail)
    for server in vitals.servers:
        if server.state != "connected":
            detail = f"{server.address} is not connected. {server.session.error}".strip()
            yield CheckResult("SeedLink", "warning", detail, remedy)


def _disk(vitals: Vitals) -> Iterator[CheckResult]:
    free = vitals.disk_free_bytes
    detail = f"{filesizeformat(free)} free of {filesizeformat(vitals.disk_bytes)}."
    if free >= LITTLE_ROOM:
        yield CheckResult("disk", "good", detail)
    else:
        state: State = "critical" if free < NO_ROOM else "warning"
        yield CheckResult("disk", state, detail, f"Make room on the disk of {settings.HOME}.")


def _backup(vitals: Vitals) -> Iterator[CheckResult]:
    last = vitals.last("backup")
    detail = f"The last was {times.describe(times.now() - last)} ago." if last else "None was made."
    if last and times.now() - last < BACKUP_EVERY:
        yield CheckResult("backup", "good", detail)
    elif not settings.DEMO:
        yield CheckResult("backup", "warning", detail, "Run `arraycenter backup FILE` regularly.")


def _heartbeat(vitals: Vitals) -> Iterator[CheckResult]:
    if mark := vitals.marks.get("heartbeat"):
        if mark.error or not mark.time:
            yield CheckResult("heartbeat", "warning", mark.error)
            return
        age = times.now() - mark.time
        detail = f"The last was sent {times.describe(age)} ago."
        if age > LONGEST_WITHOUT_HEARTBEAT:
            yield CheckResult(
                "heartbeat", "warning", detail, "See that beat and a long worker run."
            )
        else:
            yield CheckResult("heartbeat", "good", detail)
