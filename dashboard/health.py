"""The state of each station, and the reasons for it in words."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import Count, Max, Q, QuerySet

from arraycenter import times
from maintenance.listing import UNFINISHED
from maintenance.models import WorkOrder
from monitoring.interruptions.listing import interruptions, ongoing
from monitoring.models import Defect, Series
from stations.models import Epoch, Station

# From the worst to the best.
STATES = ("down", "silent", "degraded", "unknown", "healthy", "closed")
# How long a message speaks for a station that has no heartbeat.
STATUS_LIFE = timedelta(days=1)


@dataclass
class Health:
    station: Station
    heard: datetime | None = None
    defects: int = 0
    work_orders: int = 0
    availability_pct: float | None = None
    findings: list[tuple[str, str]] = field(default_factory=list)

    @property
    def state(self) -> str:
        return min((state for state, _ in self.findings), key=STATES.index, default="healthy")

    @property
    def reasons(self) -> list[str]:
        return [words for _, words in sorted(self.findings, key=lambda f: STATES.index(f[0]))]


def assess(stations: QuerySet[Station]) -> list[Health]:
    """The worst first. The number of queries does not depend on the number of stations."""
    now = times.now()
    healths = {station.pk: Health(station) for station in stations}
    ids = stations.filter(pk__lte=max(healths, default=0)).values("pk")
    for pk, heard in (
        Series.objects.filter(station__in=ids).values_list("station").annotate(Max("time"))
    ):
        healths[pk].heard = heard
    orders = WorkOrder.objects.filter(UNFINISHED, station__in=ids).order_by()
    for pk, count in orders.values_list("station").annotate(Count("pk")):
        healths[pk].work_orders = count
    for entry in interruptions().filter(ongoing(), station__in=ids):
        part = entry.channel or entry.system
        words = (
            f"{part or 'Data'} interrupted for {times.describe(now - entry.start)}: {entry.cause}"
        )
        healths[entry.station_id].findings.append(("degraded" if part else "down", words))
    defective = Defect.objects.filter(closed=None, channel__station__in=ids).order_by()
    for pk, count in Counter(
        pk for pk, _ in defective.values_list("channel__station", "channel").distinct()
    ).items():
        healths[pk].defects = count
        healths[pk].findings.append(("degraded", f"{count} defective channel{'s' * (count > 1)}"))
    epochs = (
        Epoch.objects.filter(channel__station__in=ids).order_by().values_list("channel__station")
    )
    running = dict(epochs.annotate(running=Count("pk", filter=Q(end=None) | Q(end__gt=now))))
    for pk, health in healths.items():
        end = health.station.end
        if not running.get(pk, end is None or end > now):
            health.findings = [("closed", "No longer in operation")]
        elif silence := _silence(health, now):
            health.findings.append(silence)
    return sorted(
        healths.values(), key=lambda h: (STATES.index(h.state), -h.defects, h.station.code)
    )


def _silence(health: Health, now: datetime) -> tuple[str, str] | None:
    if health.heard is None:
        return "unknown", "No status received"
    heartbeat, quiet = health.station.heartbeat_s, now - health.heard
    if quiet <= (timedelta(seconds=heartbeat) if heartbeat else STATUS_LIFE):
        return None
    return "silent" if heartbeat else "unknown", f"No status for {times.describe(quiet)}"
