"""Which channels are due for calibration, by their profiles' schedules."""

import calendar
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Max, Q

from arraycenter.output.shape import Column, Table
from calibrations.models import Analysis, Profile, Result
from stations.epoch_dates import in_force
from stations.models import Channel, Epoch

# A weekly test that is run an hour later than last week's is not overdue.
GRACE = {"daily": timedelta(hours=6), "weekly": timedelta(days=1), "monthly": timedelta(days=3)}


@dataclass(frozen=True)
class Duty:
    """When a channel with a schedule was last calibrated, and when it is due again."""

    channel: Channel
    profile: Profile
    last: datetime | None
    # None if it has never been calibrated and its epoch has no start.
    due: datetime | None
    overdue: bool


def following(time: datetime, schedule: str) -> datetime:
    """Return the time a day, a week or a calendar month later, as the schedule says."""
    if schedule != "monthly":
        return time + timedelta(days=1 if schedule == "daily" else 7)
    year, month = divmod(time.year * 12 + time.month, 12)
    return time.replace(year, month + 1, min(time.day, calendar.monthrange(year, month + 1)[1]))


def running(time: datetime) -> dict[int, Epoch]:
    """Return the epochs that are in force at a time, by channel."""
    return {epoch.channel_id: epoch for epoch in in_force(time).select_related("channel")}


def left_out(run: list[Result]) -> list[Channel]:
    """Return the channels of a run's profile that were running, and have no result in it."""
    tested, profile = {result.channel_id for result in run}, run[0].profile.casefold()
    channels = (
        epoch.channel
        for pk, epoch in running(run[0].time).items()
        if pk not in tested and epoch.tolerance_profile.casefold() == profile
    )
    return sorted(channels, key=str)


def duties(now: datetime) -> list[Duty]:
    """Return each scheduled channel's duty, the longest overdue first.

    Inconclusive and voided tests don't count.
    """
    profiles = {p.profile.casefold(): p for p in Profile.objects.exclude(schedule="")}
    gains = Result.objects.filter(quantity__in=["sensitivity", "gain_change"], time__lte=now)
    analyses = Analysis.objects.filter(~Q(results__voided__gt=""), reason="", start__lte=now)
    tested = [
        dict(rows.order_by().values_list("channel").annotate(last=Max(field)))
        for rows, field in ((gains, "time"), (analyses, "start"))
    ]
    scheduled = []
    for pk, epoch in running(now).items():
        if profile := profiles.get(epoch.tolerance_profile.casefold()):
            last = max((times[pk] for times in tested if pk in times), default=None)
            scheduled.append(_duty(epoch, profile, last, now))
    return sorted(scheduled, key=lambda d: (d.due.timestamp() if d.due else -1e18, d.channel.code))


def _duty(epoch: Epoch, profile: Profile, last: datetime | None, now: datetime) -> Duty:
    since = last or epoch.start
    if since is None:
        return Duty(epoch.channel, profile, last, None, True)
    due = following(since, profile.schedule)
    return Duty(epoch.channel, profile, last, due, now > due + GRACE[profile.schedule])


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


def _state(profile_duties: list[Duty]) -> str:
    """Return completed only once every channel has been calibrated, and none is overdue."""
    if not profile_duties:
        return "unknown"
    if any(duty.overdue for duty in profile_duties):
        return "overdue"
    return "completed" if all(duty.last for duty in profile_duties) else "untested"


def schedules(all_duties: list[Duty]) -> Table:
    rows = []
    for profile in Profile.objects.exclude(schedule=""):
        profile_duties = [duty for duty in all_duties if duty.profile == profile]
        late = sum(duty.overdue for duty in profile_duties)
        rows.append(
            {
                "profile": profile.profile,
                "state": _state(profile_duties),
                "schedule": profile.schedule,
                "channels": len(profile_duties),
                "overdue": late,
                "last": max((duty.last for duty in profile_duties if duty.last), default=None),
                "next": min(
                    (each.due for each in profile_duties if each.due and not each.overdue),
                    default=None,
                ),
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
    empty = "No profile has a schedule yet. Set one in Settings, and late channels appear here."
    return Table("schedules", "Schedules", columns, rows, empty=empty)
