"""Undoing a file of status: its readings and log go, and what was made of them is made again."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import Max

from arraycenter import database, history
from arraycenter.errors import Refusal
from arraycenter.intake.kinds import Batch
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Change
from monitoring.alarms import breaches, silence, unjudged
from monitoring.alarms.limits import Limits
from monitoring.heartbeats import message_runs
from monitoring.models import Alarm, Contact, Interruption, Reading, Rejection, Series
from monitoring.models.status import at_times, latest
from monitoring.status import decoded_messages, raw_counts, retention, revisions
from monitoring.status.rollups import HOUR, floor
from monitoring.status.store import FIELDS, Values, values_at
from monitoring.status.undo import changed_readings, log
from monitoring.status.undo.changed_readings import TOPIC, Patch

UNNOTED = (
    "This file came in under a version that didn't note which readings a file adds, and they "
    "can't be told from those that stations sent. To correct them, import the right values."
)
PURGED = "they are older than readings are kept, so their summaries can't be made again"


@dataclass
class _Share:
    """One series' part of the file."""

    created: set[datetime] = field(default_factory=set)
    corrected: dict[datetime, tuple[Values, Values]] = field(default_factory=dict)
    kept: Counter[str] = field(default_factory=Counter)

    @property
    def times(self) -> set[datetime]:
        return self.created | self.corrected.keys()

    def keep(self, times: set[datetime], cause: str) -> None:
        times = (times & self.created) | (times & self.corrected.keys())
        self.kept[cause] += len(times)
        self.created -= times
        for time in times:
            self.corrected.pop(time, None)


class Readings(Undoing):
    turns = (Lock.STATUS_IMPORTS, Lock.STATUS)
    derived = (Reading, Alarm, Interruption)
    beyond_history = True

    @contextmanager
    def noting(self, batch: Batch) -> Iterator[None]:
        acquire_lock(Lock.STATUS)
        before = changed_readings.last_line()
        log.note_repeated(batch)
        # The loader adds to this for each batch of messages.
        noted: dict[str, Any] = {"patches": [], "parts": 0, "units": [], "new_series": []}
        batch.trail[TOPIC] = noted
        yield
        noted["lines"] = [before, changed_readings.last_line()]

    def revert(self, work: UndoProgress) -> None:
        noted = work.undo_record(TOPIC)
        if noted is None:
            if work.source.outcome.get("created") or work.source.outcome.get("updated"):
                raise Refusal(UNNOTED)
            return
        edits, new_series = _later_corrections(work), set(noted["new_series"])
        first: dict[int, datetime] = {}
        # From the last batch to the first, so that few readings are ever left to judge again.
        for number in range(noted.get("parts", 1), 0, -1):
            shares = _shares(work.undo_record(changed_readings.part_topic(number)))
            _keep_repeated(work, shares)
            _revert_part(work, shares, edits, new_series, first)
        for pk, old, new in reversed(noted["units"]):
            Series.objects.filter(pk=pk, unit=new).update(unit=old)
        log.remove_lines(work, *noted["lines"])
        rejections = Rejection.objects.filter(source=work.source)
        stations = {*first, *rejections.values_list("station", flat=True)}
        rejections.delete()
        if first:
            _hear_again(first)
        unjudged.review_stations(stations)


def _revert_part(
    work: UndoProgress,
    shares: dict[int, _Share],
    edits: dict[str, str],
    new_series: set[int],
    first: dict[int, datetime],
) -> None:
    """Take back one batch of the file. `first` gets the earliest time that changes, by station."""
    limits = Limits()
    for series, means in _with_means(shares):
        share = shares[series.pk]
        _keep_standing(series, share, edits, new=series.pk in new_series)
        for cause, count in (+share.kept).items():
            work.count_kept(f"{count:,} of the readings of {series}", cause, count)
        touched = sorted(share.times)
        work.removed["readings"] += _take_back(work, series, share)
        work.restored["readings"] += len(share.corrected)
        if touched and not work.dry_run:
            first[series.station_id] = min(touched[0], first.get(series.station_id, touched[0]))
            if means and (outdated := _outdated_means(series, means, touched)).times:
                _take_back(work, means, outdated)
                _follow(work, means, sorted(outdated.times), limits)
            _follow(work, series, touched, limits)


def _patches(noted: dict[str, Any]) -> Iterator[Patch]:
    """Yield a file's patches, with its rescaled readings under the series that now holds them."""
    moves = raw_counts.Moves()
    for patch in map(Patch.from_json, noted["patches"]):
        patch.created = moves.follow(patch.created, patch.times)
        patch.repeated = moves.follow(patch.repeated, patch.times)
        yield patch


def _shares(noted: dict[str, Any]) -> dict[int, _Share]:
    shares: dict[int, _Share] = defaultdict(_Share)
    for patch in _patches(noted):
        for pk, mask in patch.created.items():
            shares[pk].created.update(patch.moments(mask))
        for pk, index, old, new in patch.corrected:
            shares[pk].corrected[patch.times[index]] = old, new
    return dict(shares)


def _with_means(keys: Iterable[int]) -> list[tuple[Series, Series | None]]:
    """Return each of these series with the series of its hourly means, or None.

    The means are derived and no part of the file, so they are not listed by themselves.
    """
    stored = Series.objects.select_related("station")
    file_series = [series for ids in database.chunks(keys) for series in stored.filter(pk__in=ids)]
    means = {
        (series.station_id, series.metric.removesuffix(decoded_messages.MEAN)): series
        for series in stored.filter(metric__endswith=decoded_messages.MEAN, channel="")
    }
    pairs = [
        (series, None if series.channel else means.get((series.station_id, series.metric)))
        for series in file_series
    ]
    derived = {mean.pk for _, mean in pairs if mean}
    return [pair for pair in pairs if pair[0].pk not in derived]


def _outdated_means(series: Series, means: Series, touched: list[datetime]) -> _Share:
    """Return the hourly means to remove or correct, now that the file's readings are undone.

    The file may also have completed the hour of the reading before it.
    """
    recomputed = (
        decoded_messages.hourly_means(series.station_id, series.metric, touched[0], touched[-1])
        if series.readings.exists()
        else []
    )
    wanted = {message.time: message.readings[means.metric] for _, message in recomputed}
    before = series.readings.filter(time__lt=touched[0]).order_by("time").last()
    start = floor(before.time if before else touched[0], HOUR)
    end = floor(touched[-1], HOUR) + decoded_messages.HOUR
    share = _Share()
    rows = means.readings.filter(time__gte=start, time__lt=end)
    for time, *values in rows.values_list("time", *FIELDS):
        if time not in wanted:
            share.created.add(time)
        elif values[0] != wanted[time]:
            share.corrected[time] = (wanted[time], *values[1:]), tuple(values)
    return share


def _keep_repeated(progress: UndoProgress, shares: dict[int, _Share]) -> None:
    """Take out of the undo those readings that a later file gives too."""
    for cause, later in progress.later_undo_records(TOPIC):
        for patch in _patches(later):
            # One that a later file added anew was gone by then, and is that file's.
            for pk in patch.created.keys() & shares.keys():
                shares[pk].created.difference_update(patch.moments(patch.created[pk]))
            for pk in patch.repeated.keys() & shares.keys():
                shares[pk].keep(set(patch.moments(patch.repeated[pk])), cause)


def _later_corrections(progress: UndoProgress) -> dict[str, str]:
    """Return who has sent another value since the file, by the reading's key in the history."""
    entries = Change.objects.filter(
        model=Reading._meta.label_lower, time__gt=progress.source.time, source=None, undoes=None
    )
    return dict(entries.values_list("key", "actor"))


def _keep_standing(series: Series, share: _Share, edits: dict[str, str], *, new: bool) -> None:
    """Take out of the undo the readings that were changed since, or are past retention."""
    now = values_at([series.pk], sorted(share.corrected))
    for time, (old, given) in list(share.corrected.items()):
        if now.get((series.pk, time), old) == old:
            del share.corrected[time]
        elif now[series.pk, time] != given:
            share.keep({time}, "another value has come since")
    for time in share.times if edits else ():
        if actor := edits.get(str((series.pk, time))):
            share.keep({time}, f"{actor} has sent another value since")
    if (edge := retention.cutoff()) and not new:
        share.keep({time for time in share.times if time < edge}, PURGED)


def _take_back(progress: UndoProgress, series: Series, share: _Share) -> int:
    """Restore the readings that the file corrected, and delete and count those that it added."""
    changes = []
    for time, (old, given) in share.corrected.items():
        reading, was = (
            Reading(series=series, time=time, **dict(zip(FIELDS, values, strict=True)))
            for values in (old, given)
        )
        reading.save(update_fields=FIELDS)
        changes.append(history.change(reading, history.snapshot(was), progress.actor))
    history.write([change for change in changes if change])
    created = (series.readings.filter(at_times(chunk)) for chunk in database.chunks(share.created))
    return sum(rows.count() if progress.dry_run else rows.delete()[0] for rows in created)


def _follow(
    progress: UndoProgress, series: Series, touched: list[datetime], limits: Limits
) -> None:
    """Bring a series' runs, roll-ups and alarms in line with the readings that are left."""
    message_runs.note_removed(series.station_id, touched[0], touched[-1])
    if revisions.remove_if_empty(series, progress.actor):
        return
    revisions.roll_again(series, touched)
    # Those that closed under earlier limits are not judged again, but may have lost their cause.
    moments = set(touched)
    alarms = breaches.alarms_of(series)
    for alarm in alarms.filter(settled=True, opened__range=(touched[0], touched[-1])):
        if alarm.opened in moments:
            history.delete(alarm, progress.actor)
    revisions.judge_again(series, touched, limits)


def _hear_again(first: dict[int, datetime]) -> None:
    """Set each station's last contact back to its newest remaining reading, or delete it."""
    for station in first:
        station_series = Series.objects.filter(station=station).annotate(last=latest("time"))
        contact = Contact.objects.filter(pk=station)
        if heard := station_series.aggregate(heard=Max("last"))["heard"]:
            contact.filter(heard__gt=heard).update(heard=heard, arrived_before=None)
        else:
            contact.delete()
    silence.note_readings(first, min(first.values()))


READINGS = Readings()
