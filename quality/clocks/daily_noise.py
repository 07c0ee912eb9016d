"""Reading one date's noise from the archive, and storing its correlations."""

import hashlib
import logging
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Q

from arraycenter import database, times
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from quality.clocks import schedule
from quality.clocks.analysis import channels, correlation, preparation, results
from quality.clocks.analysis.correlation import Pair
from quality.clocks.analysis.limits import SPILL_S
from quality.clocks.analysis.preparation import Packed
from quality.models import ClockCorrelation, ClockDay, ClockPair, DueClockDate
from quality.seismic_channels import may_be_seismic
from stations.models import Channel, Station
from waveforms import samples, spans
from waveforms.models import Segment, Stream
from waveforms.spans import DAY, SECOND

log = logging.getLogger(__name__)

# The prepared noise of dates this recent is kept, so a late neighbour has no file read again.
NOISE_KEPT = timedelta(days=7)
# For a file that could not be opened, as when the archive is not mounted.
RETRY = timedelta(hours=6)
_MEASURED = ["stamp", "channel", "covers", "noise", "obstacle", "solved"]


@dataclass
class _Recording:
    """What the archive holds of one station on one date."""

    channel_ids: dict[str, int] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    # The code, start, end and file stamp of each segment of the channels that suit the check.
    segments: list[tuple[Any, ...]] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def stamp(self, station: Station) -> str:
        place = station.latitude, station.longitude
        facts = place, sorted(self.channel_ids.values()), sorted(self.segments)
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    def sharing_location(self, channel: str) -> list[int]:
        """Return the ids of the channels that are taken to have this one's datalogger."""
        prefix = channel.rpartition(".")[0] + "."
        return sorted(pk for code, pk in self.channel_ids.items() if code.startswith(prefix))


def correlate_next_date() -> bool:
    """Bring the oldest due date's correlations up to date. Return False if none is due."""
    due = schedule.waiting().first()
    if due is None:
        return False
    work = _DateWork(due.date)
    work.read_changed_stations()
    work.correlate()
    with transaction.atomic():
        acquire_lock(Lock.CLOCKS)
        work.store()
        # If it was asked for again meanwhile, it stays due.
        unchanged = DueClockDate.objects.filter(pk=due.pk, asked=due.asked)
        if work.must_retry:
            unchanged.update(asked=times.now() + RETRY)
        else:
            unchanged.delete()
    return True


def forget_old_noise() -> None:
    old = ClockDay.objects.filter(noise__isnull=False, date__lt=times.now().date() - NOISE_KEPT)
    if old.exists():
        old.update(noise=None)


class _DateWork:
    """One date on its way from the archive to the database. Only what changed is worked out.

    A station whose files have left the archive keeps its correlations, since a pair's reference
    rests on its first days.
    """

    def __init__(self, day: date) -> None:
        self.date = day
        self.must_retry = False
        self._stations = {station.code: station for station in Station.objects.all()}
        stored = ClockDay.objects.filter(date=day).select_related("station").defer("noise")
        self._days = {row.station.code: row for row in stored}
        # The stations that were read anew.
        self._changed: set[str] = set()
        self._noise: dict[str, Packed | None] = {}
        self._new: dict[Pair, Packed] = {}
        self._outdated: list[tuple[int, int]] = []
        self._compared: set[str] = set()

    def read_changed_stations(self) -> None:
        for code, recording in _recordings(self.date).items():
            stamp = recording.stamp(self._stations[code])
            if code in self._days and self._days[code].stamp == stamp:
                continue
            row = ClockDay(station=self._stations[code], date=self.date, stamp=stamp)
            try:
                self._read_station(row, recording)
            except Refusal as error:
                # One bad day must not hold up the others, nor undo what was measured before.
                if code in self._days:
                    continue
                row.stamp, row.obstacle = "", str(error)
            self._days[code] = row
            self._changed.add(code)

    def _read_station(self, row: ClockDay, recording: _Recording) -> None:
        """Fill in the first of the station's channels that has noise, or why there is none."""
        if row.station.latitude is None or row.station.longitude is None:
            row.obstacle = results.NO_POSITION
            return
        codes = channels.best_first(recording.rates)
        for code in codes:
            if (noise := self._read(code)) is not None:
                row.channel, row.covers = code, recording.sharing_location(code)
                self._noise[row.station.code] = noise
                if self.date >= times.now().date() - NOISE_KEPT:
                    row.noise = noise.tobytes()
                return
        row.obstacle = results.NO_SIGNAL if codes else results.NO_CHANNEL

    def _read(self, channel: str) -> Packed | None:
        """Return a channel's prepared noise, or refuse if its files can't be read."""
        midnight = spans.midnight(self.date)
        try:
            start, end = spans.moment(midnight), spans.moment(midnight + DAY)
            pieces = samples.fetch_pieces(channel, start, end)
            suitable = [piece for piece in pieces if channels.is_suitable(channel, piece.rate)]
            return preparation.prepare(suitable, midnight)
        except Refusal as error:
            self.must_retry |= isinstance(error.__cause__, OSError)
            raise
        except Exception as error:
            if database.outage(error):
                raise
            log.exception("The noise of %s on %s could not be prepared", channel, self.date)
            raise Refusal("It could not be measured. The log has the details.") from error

    def _noise_of(self, station: str) -> Packed | None:
        """Return the noise of a station with a channel: as just read, as kept, or read again."""
        if station not in self._noise:
            row = self._days[station]
            try:
                kept = row.noise
                noise = np.frombuffer(kept, np.int8) if kept else self._read(row.channel)
            except Refusal:
                noise = None
            self._noise[station] = noise
        return self._noise[station]

    def correlate(self) -> None:
        positions = {
            code: (station.latitude, station.longitude)
            for code, row in self._days.items()
            if (station := row.station).latitude is not None
            and station.longitude is not None
            and row.channel
        }
        pairs = set(correlation.neighbours(positions))
        stored = ClockCorrelation.objects.filter(date=self.date)
        for pk, pair_id, first, second in stored.values_list(
            "pk", "pair", "pair__first__code", "pair__second__code"
        ):
            if (first, second) in pairs and self._changed.isdisjoint((first, second)):
                pairs.remove((first, second))
                self._compared |= {first, second}
            else:
                self._outdated.append((pk, pair_id))
        needed = {station for pair in pairs for station in pair}
        noise = {x: values for x in sorted(needed) if (values := self._noise_of(x)) is not None}
        readable = sorted(pair for pair in pairs if noise.keys() >= set(pair))
        self._new = dict(correlation.correlate(readable, noise.__getitem__))
        self._compared.update(*self._new)

    def store(self) -> None:
        for chunk in database.chunks(pk for pk, _ in self._outdated):
            ClockCorrelation.objects.filter(pk__in=chunk).delete()
        pair_ids = self._pair_ids()
        ClockCorrelation.objects.bulk_create(
            [
                ClockCorrelation(pair_id=pair_ids[pair], date=self.date, lags=lags.tobytes())
                for pair, lags in self._new.items()
            ],
            batch_size=100,
            ignore_conflicts=True,
        )
        touched = {pair_ids[pair] for pair in self._new} | {pair for _, pair in self._outdated}
        not_yet = Q(changed_from=None) | Q(changed_from__gt=self.date)
        for chunk in database.chunks(touched):
            ClockPair.objects.filter(not_yet, pk__in=chunk).update(changed_from=self.date)
        self._store_days()
        if touched:
            ClockDay.objects.filter(date=self.date).update(solved=False)

    def _pair_ids(self) -> dict[Pair, int]:
        """Return the id of every pair, once those that are new have been stored."""
        rows = ClockPair.objects.values_list("first__code", "second__code", "pk")
        known = {(first, second) for first, second, _ in rows}
        ClockPair.objects.bulk_create(
            ClockPair(first=self._stations[first], second=self._stations[second])
            for first, second in sorted(self._new.keys() - known)
        )
        return {(first, second): pk for first, second, pk in rows.all()}

    def _store_days(self) -> None:
        for code, row in self._days.items():
            obstacle = "" if code in self._compared else results.NO_NEIGHBOUR
            if row.channel and row.obstacle != obstacle:
                row.obstacle = obstacle
                ClockDay.objects.filter(pk=row.pk).update(obstacle=obstacle)
        ClockDay.objects.bulk_create(
            [self._days[code] for code in sorted(self._changed)],
            batch_size=20,
            update_conflicts=True,
            unique_fields=["station", "date"],
            update_fields=_MEASURED,
        )


def _recordings(day: date) -> dict[str, _Recording]:
    """Return, by station, what the archive holds of the inventory's seismic channels."""
    start, end = spans.midnight(day), spans.midnight(day) + DAY
    registered = {
        code: (pk, station)
        for code, pk, station in Channel.objects.values_list("code", "pk", "station__code")
        if may_be_seismic(code)
    }
    recordings: dict[str, _Recording] = defaultdict(_Recording)
    # Naming the streams lets the database use its index, in place of reading every segment.
    for chunk in database.chunks(registered):
        streams = Stream.objects.filter(code__in=chunk)
        segments = Segment.objects.filed(start, end).filter(stream__in=streams, rate__gt=0)
        for code, first, last, rate, file_stamp in segments.values_list(
            "stream__code", "start", "end", "rate", "file__stamp"
        ):
            channel_id, station = registered[code]
            recording = recordings[station]
            recording.channel_ids[code] = channel_id
            recording.rates[code] = max(rate, recording.rates.get(code, 0))
            recording.seconds[code] += (min(last, end) - max(first, start)) / SECOND
            if channels.is_suitable(code, rate):
                recording.segments.append((code, first, last, file_stamp))
    return {
        station: recording
        for station, recording in recordings.items()
        if max(recording.seconds.values()) > SPILL_S
    }
