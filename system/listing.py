"""The figures and tables of the System page."""

from datetime import timedelta

from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column, Headline, Table
from system.check_results import CheckResult
from system.vitals import Vitals


def headlines(now: Vitals) -> list[Headline]:
    scans = [archive.scanned for archive in now.archives if archive.scanned]
    quick, long = (times.describe(timedelta(seconds=queue.age_s)) for queue in now.queues)
    return [
        Headline(
            Column("workers", kind="count"),
            now.count("quick") + now.count("long"),
            f"{now.count('quick')} for alarms, {now.count('long')} for long jobs",
        ),
        Headline(Column("queue_age"), quick, f"{long} for long jobs"),
        Headline(
            Column("last_scan"),
            f"{times.describe(times.now() - max(scans))} ago" if scans else "–",
            f"{max(scans):%Y-%m-%d %H:%M} UTC" if scans else "No archive has been scanned",
            reverse("waveform-sources"),
        ),
        Headline(
            Column("undelivered_mail", kind="count"),
            now.outbox.waiting + now.outbox.failed,
            f"{now.outbox.waiting:,} waiting, {now.outbox.failed:,} failed",
            reverse("outbox"),
        ),
        Headline(
            Column("database", kind="number", unit="MB", digits=0),
            now.database_bytes / 2**20,
            f"{now.disk_free_bytes / 2**30:,.1f} GB of disk free",
        ),
    ]


def passed(findings: list[CheckResult]) -> Table:
    return Table.from_records(
        [one for one in findings if one.state == "good"],
        Column("check"),
        Column("state", kind="state"),
        Column("detail", "Found", "prose"),
    )


def processes(now: Vitals) -> Table:
    return Table.from_records(
        sorted(now.processes, key=lambda process: process.state == "active"),
        Column("parts", "Runs", "prose", source=lambda process: ", ".join(process.parts)),
        Column("state", kind="state"),
        Column("host", kind="code"),
        Column("pid", "Process", "code"),
        Column("version"),
        Column("started", kind="time", aged=True),
        Column("seen", "Last seen", "time", aged=True),
        empty="No process has reported. Start them as the deployment manual describes.",
    )


def queues(now: Vitals) -> Table:
    return Table.from_records(
        now.queues,
        Column("name", "Queue"),
        *(Column(name, kind="count") for name in ("waiting", "running", "retrying")),
        Column("age_s", "Longest wait", "number", "s", digits=0),
    )
