"""How a station reports, when it is next visited, and how long its battery and storage last."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from arraycenter import times
from arraycenter.errors import FieldRefusal
from monitoring.alarms import silence
from monitoring.status.inbox import CLOCK_SLACK
from stations.epoch_dates import not_ended
from stations.models import Epoch, Reporting, Station
from waveforms.live import latency

MAX_AMOUNTS = {"battery_days": 36_500, "storage_days": 36_500, "storage_gb": 1e9}
TIME_FIELDS = ("complete_until", "battery_since", "storage_since")
FIELDS = (
    *("reporting", "next_visit", "complete_until", "battery_days", "battery_since"),
    *("storage_days", "storage_gb", "storage_since"),
)
# The stations that have anything of this set.
PLANNED = ~Q(reporting=Reporting.REGULAR, next_visit=None, battery_days=None, storage_days=None)


def visited() -> QuerySet[Station]:
    """Return the stations that have a plan and have not closed."""
    now, epochs = times.now(), Epoch.objects.filter(channel__station=OuterRef("pk"))
    open_without_epochs = ~Exists(epochs) & ~Q(end__lte=now)
    running = Exists(not_ended(now).filter(channel__station=OuterRef("pk")))
    return Station.objects.filter(PLANNED, running | open_without_epochs)


def overdue() -> QuerySet[Station]:
    """Return the stations whose visit is overdue, the longest overdue first."""
    return visited().filter(next_visit__lt=times.now().date()).order_by("next_visit", "code")


def verify(station: Station) -> None:
    for name, limit in MAX_AMOUNTS.items():
        if (amount := getattr(station, name)) is not None and not 0 < amount <= limit:
            raise FieldRefusal(name, f"this must be above 0, and at most {limit:,.0f}")
    for name in TIME_FIELDS:
        if (time := getattr(station, name)) and time > times.now() + CLOCK_SLACK:
            raise FieldRefusal(name, f"{times.iso(time)} is in the future")


def close_silence_alarms(station: Station) -> None:
    """Close the alarms that only say that nothing comes from it, if nothing is expected."""
    if not station.regular:
        silence.excuse(station)
        latency.withdraw_late_alarms(station)
