"""The times past which a fault that the checks found is not taken to go on."""

from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta

from django.db.models import Count, Exists, Max, Min, OuterRef, Q

from arraycenter import database, times
from quality.models import DueDay, NoiseDay
from stations import epoch_dates
from stations.models import Channel, Epoch

# Later days than this are about to be checked in the ordinary way.
BACKLOG_AGE = timedelta(days=7)


def closings(channel_ids: Iterable[int]) -> dict[int, datetime]:
    """Return when each closed channel's last epoch ended. No retest of it will ever come."""
    closed: dict[int, datetime] = {}
    for chunk in database.chunks(channel_ids):
        epochs = Epoch.objects.filter(channel__in=chunk).order_by().values("channel")
        unending = Q(end=None, channel__station__end=None)
        lives = epochs.annotate(last=Max(epoch_dates.END), endless=Count("pk", filter=unending))
        closed.update(lives.filter(endless=0, last__lte=times.now()).values_list("channel", "last"))
    return closed


def backlogs(channel_ids: Iterable[int]) -> dict[int, datetime]:
    """Return the start of each channel's oldest day that has long awaited its first check.

    A backlog goes from its oldest day, so a fault of years ago would else seem to last until today.
    """
    oldest = {}
    checked = NoiseDay.objects.filter(channel__code=OuterRef("code"), date=OuterRef("date"))
    old = DueDay.objects.filter(~Exists(checked), date__lt=times.now().date() - BACKLOG_AGE)
    for chunk in database.chunks(channel_ids):
        ids = dict(Channel.objects.filter(pk__in=chunk).values_list("code", "pk"))
        for code, day in old.filter(code__in=ids).values_list("code").annotate(Min("date")):
            oldest[ids[code]] = datetime.combine(day, time(), UTC)
    return oldest
