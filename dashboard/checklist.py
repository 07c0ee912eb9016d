"""The steps from an empty installation to a true dashboard and its first report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from django.db.models import BigIntegerField, Exists, ExpressionWrapper, F, Max, Min, OuterRef
from django.urls import reverse

from arraycenter import preferences, times
from arraycenter.accounts.roles import Actor
from arraycenter.models import User
from calibrations.models import Result, Tolerance
from maintenance.models import WorkOrder
from monitoring.models import Contact, Interruption, Limit, Route
from monitoring.notifications import recipients
from quality.models import Response
from reports import mail_setup
from reports.builders import caveats
from reports.mail_text import first_few
from reports.models import Subscription
from stations.models import Channel, Epoch, Station
from waveforms import expected_epochs, spans
from waveforms.archive import contents_summary
from waveforms.models import Day, Stream

_HIDDEN = "checklist-hidden"
_REPORTED = "checklist-reported"
_SEISMIC = ("SP", "LP", "BB", "SM")


@dataclass(frozen=True)
class StepLink:
    label: str
    url: str
    action: str = "operate"


@dataclass(frozen=True)
class ChecklistStep:
    key: str
    title: str
    words: str
    done: bool
    ways: list[StepLink]
    optional: bool = False
    # What keeps it from having its full effect, even if it is done.
    warnings: Sequence[str] = ()

    @property
    def settled(self) -> bool:
        return self.done and not self.warnings


def _upload(label: str, kind: str) -> StepLink:
    return StepLink(label, reverse("upload", args=[kind]))


def steps(actor: Actor) -> list[ChecklistStep]:
    """Return the steps in order, each with the ways to do it that are open to this person."""
    all_steps = [
        _stations_step(),
        _data_step(),
        _recipients_step(),
        _responses_step(),
        _report_step(),
        _status_step(),
        _calibrations_step(),
        _maintenance_step(),
        _mail_step(),
    ]
    return [replace(s, ways=[way for way in s.ways if actor.may(way.action)]) for s in all_steps]


def _stations_step() -> ChecklistStep:
    channels = Epoch.objects.filter(channel__station=OuterRef("pk"))
    running = Station.objects.exclude(end__lte=times.now()).order_by("code")
    without_channels = list(running.filter(~Exists(channels)).values_list("code", flat=True))
    return ChecklistStep(
        "inventory",
        "List the stations and their channels",
        "Import StationXML or a spreadsheet, follow your data center's service, or type them in.",
        Epoch.objects.exists(),
        [
            _upload("Import the inventory", "inventory"),
            StepLink("Follow an FDSN service", reverse("new-station-service"), "administer"),
            StepLink("Add a station", reverse("new-station")),
        ],
        warnings=[caveats.without_channels(without_channels)] if without_channels else [],
    )


def _data_step() -> ChecklistStep:
    warnings = []
    streams = Stream.objects.filter(rate__gt=0)
    if streams.exists() and not streams.filter(code__in=Channel.objects.values("code")).exists():
        warnings.append(
            "None of the waveforms belongs to a channel of the inventory, so none counts. "
            "Data → More → Unmatched data lists their codes."
        )
    return ChecklistStep(
        "data",
        "Connect the data",
        "Availability is unknown until something could show data to be missing: your archive, a "
        "SeedLink server, or a log of interruptions. A scan can also fill an empty inventory.",
        Interruption.objects.exists() or Day.objects.exists(),
        [
            StepLink("Scan a miniSEED archive", reverse("new-archive"), "administer"),
            StepLink("Follow a SeedLink server", reverse("new-seedlink-server"), "administer"),
            _upload("Import interruptions", "interruptions"),
            StepLink("Log an interruption", reverse("new-interruption")),
        ],
        warnings=warnings,
    )


def _recipients_step() -> ChecklistStep:
    return ChecklistStep(
        "recipients",
        "Say who is told of an alarm",
        "A station that stops raises an alarm. An administrator adds the mail addresses and "
        "webhooks that hear of it.",
        Route.objects.exists(),
        [StepLink("Add a recipient", reverse("new-route"), "administer")],
        warnings=recipients.obstacles(),
    )


def _responses_step() -> ChecklistStep:
    """Return the step for instrument responses.

    It is optional for a network that brings in only its log, or has no seismic channel, since that
    has no waveforms to correct.
    """
    epochs = expected_epochs.running_epochs(Station.objects.all(), times.now())
    if not epochs.exists():
        epochs = expected_epochs.counted_epochs(Station.objects.all())
    seismic = epochs.filter(system__in=_SEISMIC)
    lacking = seismic.filter(scale=None).exclude(channel__code__in=Response.objects.values("code"))
    codes = sorted(set(lacking.values_list("channel__code", flat=True)))
    done = seismic.count() > lacking.count()
    warnings = []
    if done and codes:
        named = first_few(codes, caveats.NAMED)
        warnings.append(f"No response is known for {named}.")
    has_waveforms = Stream.objects.exists()
    only_a_log = not has_waveforms and Interruption.objects.exists()
    return ChecklistStep(
        "responses",
        "Add the instrument responses",
        "With them, the daily checks can compare a channel with its neighbours and the noise "
        "models. Import StationXML at response level.",
        done,
        [
            _upload("Import responses", "inventory"),
            StepLink(
                "Ask an FDSN service",
                f"{reverse('new-station-service')}?level=response",
                "administer",
            ),
        ],
        optional=only_a_log or (has_waveforms and not seismic.exists()),
        warnings=warnings,
    )


def _report_step() -> ChecklistStep:
    return ChecklistStep(
        "report",
        "Read your first report",
        "Availability by system, station and channel, over the period that your records cover.",
        preferences.get(_REPORTED, False),
        [],
    )


def _status_step() -> ChecklistStep:
    return ChecklistStep(
        "status",
        "Hear from the stations",
        "Limits turn status messages into alarms. A station sends them with a token.",
        Contact.objects.exists() and Limit.objects.exists(),
        [
            StepLink("Set limits", reverse("limits")),
            StepLink("Add a token", reverse("new-token"), "administer"),
            _upload("Import status", "status"),
        ],
        optional=True,
    )


def _calibrations_step() -> ChecklistStep:
    return ChecklistStep(
        "calibrations",
        "Judge the calibrations",
        "A result outside its tolerance opens a defect, and a good retest closes it.",
        Tolerance.objects.exists() and Result.objects.exists(),
        [_upload("Import tolerances", "tolerances"), _upload("Import results", "calibrations")],
        optional=True,
    )


def _maintenance_step() -> ChecklistStep:
    return ChecklistStep(
        "maintenance",
        "Bring in the maintenance staff",
        "They file work orders from a phone. Those about failures give the mean time between "
        "failures (MTBF).",
        WorkOrder.objects.exists() and User.objects.count() > 1,
        [
            StepLink("Add a person", reverse("new-person"), "administer"),
            _upload("Import work orders", "work-orders"),
        ],
        optional=True,
    )


def _mail_step() -> ChecklistStep:
    subscribed = Subscription.objects.exists()
    return ChecklistStep(
        "mail",
        "Mail the weekly report",
        "Data users learn which channels not to trust.",
        subscribed,
        [StepLink("Add a subscription", reverse("new-subscription"))],
        optional=True,
        warnings=mail_setup.obstacles() if subscribed else [],
    )


def on_overview(actor: Actor) -> list[ChecklistStep]:
    """Return the steps up to the first report, then those left, until the list is hidden."""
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
    """Tick the step, and return the address of the report on the last year that has records.

    An interruption that is still going on is a record of today.
    """
    preferences.choose(_REPORTED, True, actor)
    logged = Interruption.objects.aggregate(first=Min("start"), last=Max("start"), end=Max("end"))
    # Django takes a sum for a 32-bit number, and on PostgreSQL would drop the comparison below.
    lacking = ExpressionWrapper(F("tail") + F("inner_missing"), BigIntegerField())
    filled = Day.objects.alias(lacking=lacking).filter(
        lacking__lt=spans.DAY - contents_summary.SPILL
    )
    scanned = (filled if filled.exists() else Day.objects).aggregate(Min("start"), Max("start"))
    days = [time.date() for time in logged.values() if time]
    days += [spans.moment(start).date() for start in scanned.values() if start is not None]
    if Interruption.objects.filter(end=None).exists():
        days.append(times.now().date())
    if not days:
        return reverse("report", args=["availability"])
    end = min(max(days), times.now().date()) + timedelta(days=1)
    start = min(max(min(days), end - timedelta(days=365)), end - timedelta(days=1))
    last = end - timedelta(days=1)
    return reverse("report", args=["availability"], query={"from": start, "to": last})
