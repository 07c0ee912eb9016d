"""Subscribers, and an archive with one issue revised and one overtaken by late evidence."""

import threading
from datetime import timedelta

from arraycenter import times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.periods import Period
from dashboard.demo.lasa_record import take_in
from reports import archive, mailing, regular_reports, report_settings
from reports.cadence import Cadence
from stations.scope import WHOLE_ARRAY

PAST_WEEKS = 4


def load() -> None:
    mailing.subscribe("data-users@example.org", mailing.REPORT, SERVICE)
    report_settings.choose({"public_feed": True}, SERVICE)
    mailing.subscribe(
        "field-team@example.org",
        "interruption-log",
        SERVICE,
        group="F ring",
        timezone="America/Denver",
    )
    mailing.subscribe(
        "duty-operator@example.org", "daily-digest", SERVICE, timezone="America/Denver"
    )
    weekly, weeks = regular_reports.named(mailing.REPORT), [Cadence.WEEKLY.before(times.now())]
    while len(weeks) <= PAST_WEEKS:
        weeks.insert(0, Cadence.WEEKLY.before(weeks[0].start))
    issues = [archive.publish(weekly, WHOLE_ARRAY, week) for week in weeks[:-1]]
    _log_late(weeks[0], "XX.C2")
    reason = "A power failure at XX.C2 was logged after the issue went out."
    mailing.revise(issues[0], reason, Actor("operator"), send=False)
    _log_late(weeks[-2], "XX.D3")


def play(stopping: threading.Event) -> None:
    """Subscribe to the quarterly report once the demo is up, as it takes seconds to lay out."""
    if not stopping.wait(45):
        mailing.subscribe("sponsor@example.org", "operations-quarterly", SERVICE, day=5)


def _log_late(week: Period, station: str) -> None:
    start = times.iso(week.start + timedelta(days=3, hours=2))
    log = f"station,start,duration,cause,note\n{station},{start},9:30,power,Simulated late entry\n"
    take_in("interruptions", "simulated-late-entry.csv", log)
