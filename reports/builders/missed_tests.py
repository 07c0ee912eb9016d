"""What became of a period's tests: channels that missed theirs, and remote adjustments."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery

from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.periods import Period
from calibrations import daily_runs, programme
from calibrations.models import ADJUSTABLE, Profile, Result, Tolerance
from reports.catalogue import rows_behind
from reports.mail_text import counted
from stations.models import Epoch
from stations.scope import Scope


def results(period: Period, scope: Scope) -> QuerySet[Result]:
    return daily_runs.results_in(period).filter(scope.reaching("channel__station"))


def missed(period: Period, scope: Scope) -> Table:
    """Channels that ran from start to end and were due a test, but have no result.

    A profile's schedule says what is due. Without one, only channels with tolerances can be due:
    those tested before, and the others when their profile had a test in the period.
    """
    profiles = Result.objects.order_by().values_list("profile", flat=True).distinct()
    tested = {name.casefold() for name in profiles.filter(time__lt=period.end)}
    lately = profiles.filter(time__gte=period.start, time__lt=period.end)
    under_way = {name.casefold() for name in lately}
    scheduled = Profile.objects.exclude(schedule="").values_list("profile", "schedule")
    limited = {name.casefold() for name in Tolerance.objects.values_list("profile", flat=True)}
    schedules = dict.fromkeys(tested & limited, "")
    schedules |= {name.casefold(): schedule for name, schedule in scheduled}
    behind, rows = rows_behind("calibrations", None), {}
    never: Counter[str] = Counter()
    for channel, station, own, system, last in _untested(period, scope):
        profile = own or system
        schedule = schedules.get(profile.casefold())
        if schedule is None or not (schedule or last or profile.casefold() in under_way):
            never.update([profile] if profile.casefold() in limited else [])
        elif not (schedule and last) or programme.following(last, schedule) < period.end:
            rows[channel] = {
                "channel": channel,
                "station": station,
                "profile": profile,
                "last_tested": last,
                LINKS: {"channel": f"{behind}channel={channel}"},
            }
    names = ", ".join(f"{name} ({counted(n, 'channel')})" for name, n in sorted(never.items()))
    aside = f" Never tested, and without a schedule: {names}." if never else ""
    idle = "Unknown: no channel has been tested yet."
    if tested:
        idle = "None was due: no profile that is tested has a schedule or tolerances."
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
        ("None." if schedules else idle) + aside,
    )


def _untested(period: Period, scope: Scope) -> Iterable[Any]:
    running = Epoch.objects.filter(scope.reaching("channel__station"))
    running = running.exclude(channel__station__start__gt=period.start)
    running = running.exclude(channel__station__end__lt=period.end)
    at_start = running.exclude(start__gt=period.start).exclude(end__lte=period.start)
    earlier = Result.objects.filter(channel=OuterRef("channel"), time__lt=period.start)
    return (
        running.exclude(start__gte=period.end)
        .exclude(end__lt=period.end)
        .filter(channel__in=at_start.values("channel"))
        .exclude(channel__in=results(period, scope).values("channel"))
        .annotate(last=Subquery(earlier.order_by("-time").values("time")[:1]))
        .values_list("channel__code", "channel__station__code", "profile", "system", "last")
    )


def adjustments(period: Period, scope: Scope) -> Table:
    adjusted = results(period, scope).filter(adjusted=True, quantity__in=ADJUSTABLE)
    return Table.from_records(
        adjusted.select_related("channel").order_by("channel__code", "time", "quantity"),
        Column("channel", source="channel.code", link="channel.get_absolute_url"),
        Column("quantity"),
        Column("time", kind="time"),
        *(Column(name, kind="number") for name in ("value", "after", "low", "high")),
        Column("unit"),
        key="adjustments",
        title="Remote adjustments",
    )
