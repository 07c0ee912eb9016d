"""Working through the days that are due: by itself on the long queue, or because someone asked."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import date, timedelta

from django.db import transaction

from arraycenter import database, times
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from quality import disturbances, tasks
from quality.models import Bookmark, DueDay, NoiseDay
from quality.noise import day_verdicts, due_days, gain_checks, header_checks, measurement, responses
from quality.noise.neighbours import Neighbourhood
from quality.noise.schedule import OUTDATED, waiting
from quality.noise.selection import Selection
from stations import codes
from stations.models import Channel
from waveforms.spans import Range

log = logging.getLogger(__name__)

# One job works this long and then makes way, so a backlog never holds the queue.
BATCH_SECONDS = 20
BATCH_DAYS = 200
# For a file that could not be opened, as when the archive is not mounted.
RETRY = timedelta(hours=6)
SYSTEMS = {"SP", "LP", "BB", "SM", "INF", "HYD"}


def check_due_days() -> None:
    """Check one batch of the days that are due, and enqueue another job if more wait."""
    more = _judge_outdated() or due_days.find_due_days()
    # Checks wait until all the due days are found, since the order depends on all of them.
    if not more:
        _check_some(list(waiting()[:BATCH_DAYS]))
    # The gains are followed through whole months, so they wait until no day does.
    if more or waiting().exists() or _check_gains():
        tasks.check_noise.enqueue_once()


def check(selection: Selection, progress: Callable[[float, str], object] = lambda *_: None) -> int:
    """Bring these days up to date now, and count them."""
    responses.read_new_files()
    selected = set(selection.days())
    due_days.make_due(selected)
    in_period = (
        waiting().filter(date__gte=selection.first, date__lt=selection.end).order_by("date", "code")
    )
    due = [day for day in in_period.iterator() if (day.code, day.date) in selected]
    done = 0
    while done < len(due):
        progress(done / len(due), f"Checking {due[done].date}")
        done += _check_some(due[done : done + BATCH_DAYS])
    while not waiting().exists() and _check_gains():
        progress(1, "Checking gains")
    return done


def _check_gains() -> bool:
    """Check due months for as long as a batch may take. Return whether more may wait."""
    deadline = time.monotonic() + BATCH_SECONDS
    while gain_checks.check_next_month():
        if time.monotonic() > deadline:
            return True
    return False


def _judge_outdated() -> bool:
    """Judge again some of the channels that an earlier release judged. Return whether any wait."""
    outdated = Bookmark.objects.filter(name=OUTDATED)
    channel_ids = outdated.values_list("value", flat=True).first()
    if channel_ids is None:
        return False
    deadline, neighbourhood = time.monotonic() + BATCH_SECONDS, Neighbourhood()
    while channel_ids:
        channel_id = channel_ids.pop()
        if channel_id in neighbourhood.channels:
            day_verdicts.judge_again(channel_id, neighbourhood)
        if time.monotonic() > deadline:
            outdated.update(value=channel_ids)
            return True
    outdated.delete()
    return False


def _check_some(due: Sequence[DueDay]) -> int:
    """Check from the start of the list for as long as a batch may take, and count those done."""
    if not due:
        return 0
    deadline = time.monotonic() + BATCH_SECONDS
    named = Channel.objects.filter(code__in={day.code for day in due}).prefetch_related("epochs")
    channels = {channel.code: channel for channel in named if _is_checked(channel)}
    disturbed = disturbances.disturbed_times(channel.pk for channel in channels.values())
    measured: list[NoiseDay] = []
    done, touched, to_retry = [], [], []
    for day in due:
        if channel := channels.get(day.code):
            touched.append((channel.pk, day.date))
            result, unreadable = _measure(channel, day.date, disturbed[channel.pk])
            if result:
                measured.append(result)
            if unreadable:
                to_retry.append(day.pk)
        done.append(day)
        if time.monotonic() > deadline:
            break
    with transaction.atomic():
        acquire_lock(Lock.NOISE)
        DueDay.objects.filter(pk__in=to_retry).update(asked=times.now() + RETRY)
        for day in done:
            # If it was asked for again meanwhile, it stays due.
            DueDay.objects.filter(pk=day.pk, asked=day.asked).delete()
        day_verdicts.store(measured, touched)
        header_checks.judge(touched)
        gain_checks.make_due(when for _, when in touched)
    return len(done)


def _is_checked(channel: Channel) -> bool:
    """Return whether a channel gets noise checks, by its system or else by its code."""
    systems = {epoch.system for epoch in channel.epochs.all()}
    if not systems & codes.SYSTEMS.keys():
        systems = {codes.system_of(channel.code.rpartition(".")[2])}
    return bool(systems & SYSTEMS)


def _measure(channel: Channel, day: date, disturbed: list[Range]) -> tuple[NoiseDay | None, bool]:
    """Return the day to store, if any, and whether to try again later.

    One bad day must not hold up the others, nor undo what was measured before.
    """
    stored_stamp = channel.noise_days.filter(date=day).values_list("stamp", flat=True).first()
    try:
        return measurement.measure(channel, day, disturbed, stored_stamp or ""), False
    except Refusal as error:
        note, retry = str(error), isinstance(error.__cause__, OSError)
    except Exception as error:
        if database.outage(error):
            raise
        log.exception("%s of %s could not be measured", channel, day)
        note, retry = "It could not be measured. The log has the details.", False
    return None if stored_stamp else NoiseDay(channel=channel, date=day, note=note), retry
