"""The steps from an empty installation to its first report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from django.db.models import Exists, Max, Min, OuterRef
from django.urls import reverse

from arraycenter import preferences, times
from arraycenter.accounts.roles import Actor
from arraycenter.models import User
from calibrations.models import Result, Tolerance
from maintenance.models import WorkOrder
from monitoring.models import Contact, Interruption, Limit
from reports import reach
from reports.builders import caveats
from reports.models import Subscription
from stations.models import Epoch, Station
from waveforms import spans
from waveforms.models import Day

_HIDDEN = "checklist-hidden"
_REPORTED = "checklist-reported"


@dataclass(frozen=True)
class Way:
    label: str
    url: str
    action: str = "operate"


@dataclass(frozen=True)
class Step:
    key: str
    title: str
    words: str
    done: bool
    ways: list[Way]
    optional: bool = False
    # What keeps it from having its full effect, even if it is done.
    warnings: Sequence[str] = ()

    @property
    def settled(self) -> bool:
        return self.done and not self.warnings


def _upload(label: str, kind: str) -> Way:
    return Way(label, reverse("upload", args=[kind]))


def steps(actor: Actor) -> list[Step]:
    """Each with the ways to do it that are open to this person."""
    archive = Way("Scan a miniSEED archive", reverse("new-archive"), "administer")
    channels = Epoch.objects.filter(channel__station=OuterRef("pk"))
    running = Station.objects.exclude(end__lte=times.now()).order_by("code")
    bare = list(running.filter(~Exists(channels)).values_list("code", flat=True))
    subscribed = Subscription.objects.exists()
    found = [
        Step(
            "inventory",
            "List the stations and their channels",
            "Import a spreadsheet or StationXML, or type them in. Availability is counted by "
            "channel, so give each station at least one.",
            Epoch.objects.exists(),
            [
                _upload("Import the inventory", "inventory"),
                Way("Add a station", reverse("new-station")),
                Way("Follow an FDSN service", reverse("new-station-service"), "administer"),
            ],
            warnings=[caveats.without_channels(bare)] if bare else [],
        ),
        Step(
            "data",
            "Say when data was missing",
            "From your log of interruptions, from the waveforms themselves, or from both. A scan "
            "can also fill an empty inventory.",
            Interruption.objects.exists() or Day.objects.exists(),
            [
                _upload("Import interruptions", "interruptions"),
                Way("Log an interruption", reverse("new-interruption")),
                archive,
            ],
        ),
        Step(
            "report",
            "Read your first report",
            "Availability by system, station and channel, over the period that your records cover.",
            preferences.get(_REPORTED, False),
            [],
        ),
        Step(
            "status",
            "Hear from the stations",
            "Limits turn status messages into alarms. A station sends them with a token.",
            Contact.objects.exists() and Limit.objects.exists(),
            [
                Way("Set limits", reverse("limits")),
                Way("Add a token", reverse("new-token"), "administer"),
                _upload("Import status", "status"),
            ],
            optional=True,
        ),
        Step(
            "calibrations",
            "Judge the calibrations",
            "A result outside its tolerance opens a defect, and a good retest closes it.",
            Tolerance.objects.exists() and Result.objects.exists(),
            [_upload("Import tolerances", "tolerances"), _upload("Import results", "calibrations")],
            optional=True,
        ),
        Step(
            "maintenance",
            "Bring in the maintenance staff",
            "They file work orders from a phone, and failures give the MTBF.",
            WorkOrder.objects.exists() and User.objects.count() > 1,
            [
                Way("Add a person", reverse("new-person"), "administer"),
                _upload("Import work orders", "work-orders"),
            ],
            optional=True,
        ),
        Step(
            "mail",
            "Mail the weekly report",
            "Data users learn which channels not to trust.",
            subscribed,
            [Way("Add a subscription", reverse("new-subscription"))],
            optional=True,
            warnings=reach.obstacles() if subscribed else [],
        ),
    ]
    return [replace(s, ways=[way for way in s.ways if actor.may(way.action)]) for s in found]


def on_overview(actor: Actor) -> list[Step]:
    """The way to the first report, then whatever is left, until someone puts the list away."""
    if Station.objects.exists() and (not actor.may("operate") or preferences.get(_HIDDEN, False)):
        return []
    every = steps(actor)
    first = [step for step in every if not step.optional]
    if all(step.done for step in first):
        return [step for step in every if not step.settled]
    return first


def hide(actor: Actor) -> None:
    preferences.choose(_HIDDEN, True, actor)


def first_report(actor: Actor) -> str:
    """Tick the step, and give the address of the report on the last year that has records.

    An interruption that is still going on is a record of today.
    """
    preferences.choose(_REPORTED, True, actor)
    logged = Interruption.objects.aggregate(first=Min("start"), last=Max("start"), end=Max("end"))
    scanned = Day.objects.aggregate(first=Min("start"), last=Max("start"))
    days = [time.date() for time in logged.values() if time]
    days += [spans.moment(start).date() for start in scanned.values() if start is not None]
    if Interruption.objects.filter(end=None).exists():
        days.append(times.now().date())
    if not days:
        return reverse("report", args=["availability"])
    end = min(max(days), times.now().date()) + timedelta(days=1)
    start = min(max(min(days), end - timedelta(days=365)), end - timedelta(days=1))
    return reverse("report", args=["availability"], query={"from": start, "to": end})
