"""Which channels are due for calibration, by their profiles' schedules."""

import calendar
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Max, Q

from arraycenter.output.shape import Column, Table
from calibrations.models import Analysis, Profile, Result
from stations.models import Channel, Epoch
from stations.running import in_force

# A weekly test that is run an hour later than last week's is not overdue.
GRACE = {"daily": timedelta(hours=6), "weekly": timedelta(days=1), "monthly": timedelta(days=3)}


@dataclass(frozen=True)
class Duty:
    channel: Channel
    profile: Profile
    last: datetime | None
    # None if it has never been calibrated and its epoch has no start.
    due: datetime | None
    overdue: bool


def following(time: datetime, schedule: str) -> datetime:
    if schedule != "monthly":
        return time + timedelta(days=1 if schedule == "daily" else 7)
    year, month = divmod(time.year * 12 + time.month, 12)
    return time.replace(year, month + 1, min(time.day, calendar.monthrange(year, month + 1)[1]))


def running(time: datetime) -> dict[int, Epoch]:
    """The epochs in force, by channel."""
    return {epoch.channel_id: epoch for epoch in in_force(time).select_related("channel")}


def left_out(run: list[Result]) -> list[Channel]:
    """The channels of a run's profile that were running, and have no result in it."""
    tested, profile = {result.channel_id for result in run}, run[0].profile.casefold()
    channels = (
        epoch.channel
        for pk, epoch in running(run[0].time).items()
        if pk not in tested and epoch.tolerance_profile.casefold() == profile
    )
    return sorted(channels, key=str)


def duties(now: datetime) -> list[Duty]:
    """The longest overdue first. Inconclusive and voided tests don't count."""
    profiles = {p.profile.casefold(): p for p in Profile.objects.exclude(schedule="")}
    gains = Result.objects.filter(quantity__in=["sensitivity", "gain_change"], time__lte=now)
    analyses = Analysis.objects.filter(~Q(results__voided__gt=""), reason="", start__lte=now)
    tested = [
        dict(rows.order_by().values_list("channel").annotate(last=Max(field)))
        for rows, field in ((gains, "time"), (analyses, "start"))
    ]
    found = []
    for pk, epoch in running(now).items():
        if profile := profiles.get(epoch.tolerance_profile.casefold()):
            last = max((times[pk] for times in tested if pk in times), default=None)
            since = last or epoch.start
            due = following(since, profile.schedule) if since else None
            overdue = due is None or now > due + GRACE[profile.schedule]
            found.append(Duty(epoch.channel, profile, last, due, overdue))
    return sorted(found, key=lambda d: (d.due.timestamp() if d.due else -1e18, d.channel.code))


def overdue(all_duties: list[Duty]) -> Table:
    return Table.from_records(
        [duty for duty in all_duties if duty.overdue],
        Column("channel", source="channel.code", link="channel.get_absolute_url"),
        Column("profile", source="profile.profile"),
        Column("schedule", source="profile.schedule"),
        Column("last", "Last calibrated", "time"),
        Column("due", kind="time", aged=True),
        key="overdue",
        title="Overdue channels",
        empty="No channel is overdue." if all_duties else "No channel has a schedule.",
    )


def _state(own: list[Duty]) -> str:
    """Return completed only once every channel has been calibrated, and none is overdue."""
    if not own:
        return "unknown"
    if any(duty.overdue for duty in own):
        return "overdue"
    return "completed" if all(duty.last for duty in own) else "untested"


def schedules(all_duties: list[Duty]) -> Table:
    rows = []
    for profile in Profile.objects.exclude(schedule=""):
        own = [duty for duty in all_duties if duty.profile == profile]
        late = sum(duty.overdue for duty in own)
        rows.append(
            {
                "profile": profile.profile,
                "state": _state(own),
                "schedule": profile.schedule,
                "channels": len(own),
                "overdue": late,
                "last": max((duty.last for duty in own if duty.last), default=None),
                "next": min((d.due for d in own if d.due and not d.overdue), default=None),
            }
        )
    columns = (
        Column("profile"),
        Column("state", kind="state"),
        Column("schedule"),
        Column("channels", kind="count"),
        Column("overdue", kind="count"),
        Column("last", "Last test", "time", aged=True),
        Column("next", "Next due", "time", aged=True),
    )
    rows.sort(key=lambda row: not row["overdue"])
    empty = "No profile has a schedule yet. Set one under Profiles, and late channels appear here."
    return Table("schedules", "Schedules", columns, rows, empty=empty)
