"""What became of a period's tests: channels that missed theirs, and remote adjustments."""

from collections import Counter

from django.db.models import OuterRef, QuerySet, Subquery

from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.periods import Period
from calibrations.models import ADJUSTABLE, Result, Tolerance
from reports.catalogue import rows_behind
from stations.models import Epoch
from stations.scope import Scope


def results(period: Period, scope: Scope) -> QuerySet[Result]:
    return Result.objects.filter(
        scope.reaching("channel__station"), time__gte=period.start, time__lt=period.end
    )


def missed(period: Period, scope: Scope) -> Table:
    """Channels that ran from start to end without a result, of the profiles that get tested."""
    tested = Result.objects.filter(time__lt=period.end).order_by().values_list("profile", flat=True)
    profiles = {name.casefold() for name in tested.distinct()}
    limited = {name.casefold() for name in Tolerance.objects.values_list("profile", flat=True)}
    never: Counter[str] = Counter()
    running = Epoch.objects.filter(scope.reaching("channel__station"))
    at_start = running.exclude(start__gt=period.start).exclude(end__lte=period.start)
    earlier = Result.objects.filter(channel=OuterRef("channel"), time__lt=period.start)
    untested = (
        running.exclude(start__gte=period.end)
        .exclude(end__lt=period.end)
        .filter(channel__in=at_start.values("channel"))
        .exclude(channel__in=results(period, scope).values("channel"))
        .annotate(last=Subquery(earlier.order_by("-time").values("time")[:1]))
    )
    behind, rows = rows_behind("calibrations", None), {}
    for channel, station, profile, system, last in untested.values_list(
        "channel__code", "channel__station__code", "profile", "system", "last"
    ):
        if (profile or system).casefold() in profiles:
            rows[channel] = {
                "channel": channel,
                "station": station,
                "profile": profile or system,
                "last_tested": last,
                LINKS: {"channel": f"{behind}channel={channel}"},
            }
        elif (profile or system).casefold() in limited:
            never[profile or system] += 1
    names = ", ".join(f"{name} ({count:,})" for name, count in sorted(never.items()))
    aside = f" Profiles that have never been tested, with their channels: {names}." if never else ""
    columns = (
        Column("channel"),
        Column("station", shown=False),
        Column("profile"),
        Column("last_tested", kind="time"),
    )
    return Table(
        "missed",
        "Missed their test",
        columns,
        [rows[channel] for channel in sorted(rows)],
        f"These have no result in the period, so their state is not known.{aside}",
        ("None." if profiles else "Unknown: no channel has been tested yet.") + aside,
    )


def adjustments(period: Period, scope: Scope) -> Table:
    adjusted = results(period, scope).filter(adjusted=True, quantity__in=ADJUSTABLE)
    return Table.of(
        adjusted.select_related("channel").order_by("channel__code", "time", "quantity"),
        Column("channel", source="channel.code", link="channel.get_absolute_url"),
        Column("quantity"),
        Column("time", kind="time"),
        *(Column(name, kind="number") for name in ("value", "low", "high")),
        Column("unit"),
        key="adjustments",
        title="Remote adjustments",
    )
