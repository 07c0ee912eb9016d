"""What needs a person although no alarm says so. Each lasts for as long as a query finds it."""

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

from django.db.models import Count, Min, Q
from django.urls import reverse
from django.utils.text import capfirst

from arraycenter.models import Message
from arraycenter.wording import counted
from dashboard import early_warnings
from dashboard.problems.records import CRITICAL, POWER, Kind, Record
from monitoring.models import Alarm, HeldMessage
from remote import sources
from remote.models import Arrival, Folder, Mailbox, Supply
from remote.visits import planning, supplies
from remote.visits.supply_forecast import resource_of
from reports.mail_text import first_few

# How long a message that was given up on is still a problem.
FAILURE_LIFE = timedelta(days=7)
# An early warning needs someone once its limit is this near.
SOON = timedelta(days=7)
_NAMED = 5


def read(now: datetime) -> Iterator[Record]:
    """Yield a record for each chore."""
    yield from _held_messages()
    yield from _undelivered_messages(now)
    yield from _failing_sources(now)
    yield from _refused_files(now)
    yield from _overdue_visits()
    short = list(_short_supplies(now))
    yield from short
    yield from _early_warnings(now, {(record.station, record.topic) for record in short})


def _chore(name: str, title: str, text: str, start: datetime, url: str) -> Record:
    key = f"chore:{name}"
    return Record(key, Kind.CHORE, 0, key, text[:500], start, url=url, title=title)


def _held_messages() -> Iterator[Record]:
    rows = HeldMessage.objects.order_by("station").values_list("why", "station")
    senders = list(rows.annotate(Count("pk"), Min("received")))
    for why in HeldMessage.Why:
        if held := [row for row in senders if row[0] == why]:
            messages = counted(sum(row[2] for row in held), "message")
            yield _chore(
                f"held:{why}",
                f"Status is held in the inbox: {why}",
                f"{messages} from {first_few([row[1] for row in held], _NAMED)}",
                min(row[3] for row in held),
                reverse("inbox"),
            )


def _undelivered_messages(now: datetime) -> Iterator[Record]:
    given_up = Q(state=Message.State.FAILED, created__gt=now - FAILURE_LIFE)
    stuck = Message.objects.filter(Q(state=Message.State.WAITING) | given_up).exclude(error="")
    found = stuck.aggregate(count=Count("pk"), first=Min("created"))
    if found["count"]:
        text = f"The outbox has the error of {counted(found['count'], 'message')}"
        title = "Mail or webhooks can't be delivered"
        record = _chore("undelivered", title, text, found["first"], reverse("outbox"))
        record.severity = CRITICAL
        yield record


def _failing_sources(now: datetime) -> Iterator[Record]:
    for model in (Folder, Mailbox):
        for source in model.objects.filter(active=True).exclude(error=""):
            title = f"The {source.noun} {source} can't be read"
            name = f"{source.noun}:{source.pk}"
            record = _chore(name, title, source.error, now, reverse("sources"))
            record.severity, record.undated = CRITICAL, True
            yield record


def _refused_files(now: datetime) -> Iterator[Record]:
    refused = Arrival.objects.filter(
        state=Arrival.State.REFUSED, time__gt=now - sources.RECENT_REFUSALS
    )
    found = refused.aggregate(count=Count("pk"), first=Min("time"))
    if latest := refused.first():
        yield _chore(
            "refused",
            f"{counted(found['count'], 'received file')} could not be stored",
            f"{latest.name}: {latest.result}",
            found["first"],
            f"{reverse('arrivals')}?state=refused",
        )


def _overdue_visits() -> Iterator[Record]:
    url = f"{reverse('visits')}?visit=overdue"
    for code, due in planning.overdue().values_list("code", "next_visit"):
        if due:
            start = datetime.combine(due + timedelta(days=1), time(), UTC)
            title = f"The visit to {code} is overdue"
            record = _chore(f"visit:{code}", title, f"It was planned for {due}", start, url)
            record.station, record.topic = code, "visit"
            yield record


def _short_supplies(now: datetime) -> Iterator[Record]:
    for supply in supplies.running_short():
        code = supply.station.code
        state = "is spent" if supply.state == "spent" else "won't last until the next visit"
        title = f"The {supply.resource} of {code} {state}"
        name = f"{supply.resource}:{code}"
        record = _chore(
            name, title, capfirst(supply.reason.replace("_", " ")), now, reverse("supplies")
        )
        record.station, record.undated = code, True
        record.topic = _topic_of(supply.resource)
        yield record


def _topic_of(resource: str) -> str:
    return POWER if resource == Supply.Resource.BATTERY else resource


def _early_warnings(now: datetime, told: set[tuple[str, str]]) -> Iterator[Record]:
    """Yield the levels that will soon reach a limit, less the stations and topics in `told`."""
    # The trend of a silent station is out of date, and is weighed as the silence's cause.
    silent = Alarm.objects.filter(closed=None, source=Alarm.Source.SILENCE).values("station")
    near = early_warnings.warnings().filter(expected__lt=now + SOON)
    for outlook in near.exclude(series__station__in=silent):
        code, metric = outlook.series.station.code, outlook.series.metric
        topic = _topic_of(resource_of(metric) or metric)
        if (code, topic) not in told:
            title = f"{code}: {outlook.metric_name.replace('_', ' ')} is heading for its limit"
            text = f"At this rate it reaches {outlook.goal} about {outlook.expected:%Y-%m-%d}"
            record = _chore(f"trend:{outlook.pk}", title, text, now, reverse("early-warnings"))
            record.station, record.topic, record.undated = code, topic, True
            yield record
