"""The notices of the overview and the wall screen."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from django.db.models import Exists, OuterRef, Q
from django.urls import reverse

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.models import Message
from dashboard import availability_snapshot
from monitoring.alarms import downtime
from monitoring.alarms.incidents import open_of_kind
from monitoring.models import Alarm, HeldMessage, Incident, Interruption, Severity
from monitoring.notifications import maintenance_windows
from quality.models import Finding
from remote import sources
from remote.visits import planning, supplies
from reports.mail_text import first_few
from stations.epoch_dates import not_ended
from waveforms import never_seen_channels, spans
from waveforms.archive import ended_experiments, progress
from waveforms.archive.ended_experiments import ClosingPlan
from waveforms.archive.progress import ArchiveState, Progress
from waveforms.models import Archive, Holding

INCIDENTS_SHOWN = 5
STATIONS_NAMED = 3
ENDED_ARCHIVES_SHOWN = 3
# The figures, and the quick queue's note, are due every minute. Older ones show a stopped worker.
WORKER_OVERDUE = timedelta(minutes=10)
# How long a message that was given up on, or a failed check, is still mentioned.
FAILURE_LIFE = timedelta(days=7)
DOWNTIME_LIFE = timedelta(days=1)


@dataclass(frozen=True)
class Notice:
    tone: str
    words: str
    link: str = ""
    # Where a button posts to acknowledge it.
    acknowledge: str = ""
    # The words on that button, where it does something else.
    button: str = "Acknowledge"


def counted(count: int, one: str, many: str) -> str:
    """Return a count with the singular or the plural that fits it."""
    return f"{count:,} {one if count == 1 else many}"


def count_audible_alarms() -> int:
    """Count the open alarms that are critical, not acknowledged, and not under a window."""
    alarms = Alarm.objects.filter(closed=None, acknowledged=None, severity=Severity.CRITICAL)
    if not (windows := maintenance_windows.current_windows()):
        return alarms.count()
    return sum(
        not maintenance_windows.window_for_alarm(alarm, windows)
        for alarm in alarms.select_related("station")
    )


def notices(actor: Actor, figures_computed: datetime) -> list[Notice]:
    """Return every notice for this person, the critical ones first, for the wall screen."""
    result = beyond_problems(actor, figures_computed) + _of_problems(actor)
    return sorted(result, key=lambda notice: notice.tone != "critical")


def beyond_problems(actor: Actor, figures_computed: datetime) -> list[Notice]:
    """Return the notices of what the list of problems does not hold. At most two are critical."""
    now = times.now()
    return _background(figures_computed, now) + _downtime() + _archives(actor, now) + _never_seen()


def _background(figures_computed: datetime, now: datetime) -> list[Notice]:
    last_ran = availability_snapshot.quick_queue_last_ran() or figures_computed
    if now - last_ran > WORKER_OVERDUE:
        text = (
            f"Background work has not run for {times.describe(now - last_ran)}. "
            "Silence may go unnoticed and messages unsent: check the worker and beat."
        )
        return [Notice("critical", text)]
    if now - figures_computed > WORKER_OVERDUE:
        text = (
            f"The availability figures are {times.describe(now - figures_computed)} old. "
            "Scans and reports may be waiting too: check the long worker."
        )
        return [Notice("critical", text)]
    return []


def _of_problems(actor: Actor) -> list[Notice]:
    """Return the problems that no station's tile shows, for a screen on which no one clicks."""
    now, result = times.now(), []
    unheeded = Alarm.objects.filter(incident=OuterRef("pk"), closed=None, acknowledged=None)
    incidents = list(Incident.objects.filter(closed=None).annotate(unheeded=Exists(unheeded)))
    for incident in incidents[:INCIDENTS_SHOWN]:
        offered = incident.unheeded and actor.may("operate")
        button = reverse("acknowledge-incident", args=[incident.pk]) if offered else ""
        result.append(Notice("critical", str(incident), incident.get_absolute_url(), button))
    if (more := len(incidents) - INCIDENTS_SHOWN) > 0:
        text = counted(more, "more incident is open", "more incidents are open")
        result.append(Notice("critical", text, f"{reverse('alarms')}?state=open"))
    stuck = Q(state=Message.State.WAITING) | Q(
        state=Message.State.FAILED, created__gt=now - FAILURE_LIFE
    )
    if count := Message.objects.filter(stuck).exclude(error="").count():
        text = f"{counted(count, 'mail or webhook', 'mails or webhooks')} can't be delivered"
        link = reverse("outbox") if actor.may("administer") else ""
        result.append(Notice("critical", text, link))
    if count := Interruption.objects.filter(provisional=True).count():
        text = f"{counted(count, 'interruption waits', 'interruptions wait')} to be confirmed"
        result.append(Notice("warning", text, f"{reverse('interruptions')}?state=provisional"))
    if count := HeldMessage.objects.count():
        text = f"{counted(count, 'status message is', 'status messages are')} held in the inbox"
        result.append(Notice("warning", text, reverse("inbox")))
    return result + _suspects() + _remote()


def _downtime() -> list[Notice]:
    """Return a notice of the service's latest downtime, if one ended within a day."""
    outages = downtime.recent_outages(DOWNTIME_LIFE)
    if not outages:
        return []
    text = str(outages[0])
    if earlier := len(outages) - 1:
        text += f" The last day had {counted(earlier, 'other downtime', 'other downtimes')}."
    return [Notice("warning", text)]


def _never_seen() -> list[Notice]:
    result, link = [], reverse("unmatched-data")
    if undecided := never_seen_channels.worth_a_notice():
        count = sum(len(item.channels) for item in undecided)
        stations = _named([item.station for item in undecided])
        text = f"{counted(count, 'channel has', 'channels have')} never been seen, at {stations}"
        result.append(Notice("warning", text, link))
    if recorded := never_seen_channels.recorded_after_all():
        text = f"Data has come for {_named(recorded)}, marked as not recorded here"
        result.append(Notice("warning", text, link))
    return result


def _suspects() -> list[Notice]:
    """Return a notice of the channels that have lately failed a check, and are no defect yet."""
    recent = Finding.objects.filter(
        state=Finding.State.SUSPICION, last__gt=times.now() - FAILURE_LIFE
    )
    codes = list(recent.values_list("channel__code", flat=True))
    if not codes:
        return []
    text = f"A failed quality check waits to be confirmed on {_named(codes)}"
    return [Notice("warning", text, f"{reverse('findings')}?state=suspicion")]


def _archives(actor: Actor, now: datetime) -> list[Notice]:
    """Return notices of archives that can't speak for their stations, and have no incident."""
    result, page = [], reverse("waveform-sources")
    failed, outdated, ended = [], [], []
    states = progress.assess_all()
    for archive in Archive.objects.all():
        state = states.get(archive.pk)
        if archive.error:
            incident = open_of_kind(Incident.Kind.ARCHIVE).filter(about=archive.path)
            if not incident.exists():
                failed.append(archive.path)
        elif state and state.needs_scan(now) and progress.is_relied_on(archive, now):
            outdated.append(archive.path)
        elif state and state.state == ArchiveState.ENDED:
            ended.append(state)
    if failed:
        result.append(Notice("critical", f"The last scan failed for {_named(failed)}", page))
    if outdated:
        text = f"Stations are not being checked, for lack of a recent scan of {_named(outdated)}"
        result.append(Notice("warning", text, page))
    for state, offer in _closing_offers(ended):
        text = (
            f"{state.archive} ended on {spans.date_of(state.front - 1)}. "
            f"If the experiment is over, close {offer} at the end of their data."
        )
        post_to = reverse("close-epochs", args=[state.archive.pk]) if actor.may("operate") else ""
        result.append(Notice("unknown", text, page, post_to, "Close its epochs"))
    return result


def _closing_offers(ended: list[Progress]) -> list[tuple[Progress, ClosingPlan]]:
    """Return the first few ended archives that have epochs to close, each with its plan.

    A plan is slow to work out, so none is made beyond those, or where every epoch is closed.
    """
    if not ended:
        return []
    running = not_ended(times.now()).values("channel__station__code")
    holdings = Holding.objects.filter(
        archive__in=[state.archive for state in ended], stream__station__in=running
    )
    unclosed = set(holdings.order_by().values_list("archive", flat=True).distinct())
    plans = ((s, ended_experiments.plan(s.archive)) for s in ended if s.archive.pk in unclosed)
    return list(islice(((s, plan) for s, plan in plans if plan.epochs), ENDED_ARCHIVES_SHOWN))


def _remote() -> list[Notice]:
    result = []
    if count := sources.count_failing():
        text = counted(count, "watched folder or mailbox has", "watched folders or mailboxes have")
        result.append(Notice("critical", f"{text} an error", reverse("sources")))
    if short := list(supplies.running_short().values_list("station__code", flat=True)):
        text = f"A battery or disk won't last until the next visit at {_named(short)}"
        result.append(Notice("warning", text, reverse("supplies")))
    if late := list(planning.overdue().values_list("code", flat=True)):
        text = f"A visit is overdue at {_named(late)}"
        result.append(Notice("warning", text, f"{reverse('visits')}?visit=overdue"))
    if count := sources.count_recent_refusals():
        text = f"{counted(count, 'file or mail was', 'files or mails were')} refused this week"
        result.append(Notice("warning", text, f"{reverse('arrivals')}?state=refused"))
    return result


def _named(codes: list[str]) -> str:
    return first_few(list(dict.fromkeys(codes)), STATIONS_NAMED)
