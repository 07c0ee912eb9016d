"""What became of a period's tests: channels that missed theirs, and remote adjustments."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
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
    """Return the channels that ran from start to end and were due a test, but have no result.

    A profile's schedule says what is due. Without one, only channels with tolerances can be due:
    those tested before, and the others when their profile had a test in the period.
    """
    profiles = _Profiles(period)
    results_page = rows_behind("calibrations", None)
    rows = {}
    never_tested: Counter[str] = Counter()
    for channel, station, channel_profile, system, last_tested in _untested(period, scope):
        profile = channel_profile or system
        if not profiles.expects_tests(profile, last_tested):
            if profile.casefold() in profiles.with_tolerances:
                never_tested[profile] += 1
        elif profiles.is_due(profile, last_tested):
            rows[channel] = {
                "channel": channel,
                "station": station,
                "profile": profile,
                "last_tested": last_tested,
                LINKS: {"channel": f"{results_page}channel={channel}"},
            }
    never_tested_note = _never_tested_note(never_tested)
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
        f"These have no result in the period, so their state is not known.{never_tested_note}",
        profiles.why_none_missed() + never_tested_note,
    )


class _Profiles:
    """Decides whether a profile's channels were due a test. It holds names case-folded."""

    def __init__(self, period: Period) -> None:
        self.period = period
        names = Result.objects.order_by().values_list("profile", flat=True).distinct()
        self.ever_tested = _folded(names.filter(time__lt=period.end))
        self.tested_in_period = _folded(names.filter(time__gte=period.start, time__lt=period.end))
        self.with_tolerances = _folded(Tolerance.objects.values_list("profile", flat=True))
        # The schedule is empty for a profile that is tested and has tolerances, but no schedule.
        self.schedules = dict.fromkeys(self.ever_tested & self.with_tolerances, "")
        for name, schedule in Profile.objects.exclude(schedule="").values_list(
            "profile", "schedule"
        ):
            self.schedules[name.casefold()] = schedule

    def expects_tests(self, profile: str, last_tested: datetime | None) -> bool:
        name = profile.casefold()
        if name not in self.schedules:
            return False
        return bool(self.schedules[name] or last_tested or name in self.tested_in_period)

    def is_due(self, profile: str, last_tested: datetime | None) -> bool:
        schedule = self.schedules[profile.casefold()]
        if schedule and last_tested:
            return programme.following(last_tested, schedule) < self.period.end
        return True

    def why_none_missed(self) -> str:
        if self.schedules:
            return "None."
        if self.ever_tested:
            return "None was due: no profile that is tested has a schedule or tolerances."
        return "Unknown: no channel has been tested yet."


def _folded(names: Iterable[str]) -> set[str]:
    return {name.casefold() for name in names}


def _never_tested_note(counts: Counter[str]) -> str:
    if not counts:
        return ""
    names = [f"{name} ({counted(count, 'channel')})" for name, count in sorted(counts.items())]
    return f" Never tested, and without a schedule: {', '.join(names)}."


def _untested(period: Period, scope: Scope) -> Iterable[Any]:
    """Return the channels that ran all through the period without a result.

    Each row has the channel's code, its station's, its profile, its system and its last test.
    """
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
