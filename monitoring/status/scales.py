"""What the counts of a state-of-health channel mean. An unknown scale stays counts."""

import csv
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from arraycenter import units
from arraycenter.intake.columns import slug
from arraycenter.units import COUNTS as COUNTS
from monitoring.formats.counts import Meaning as Meaning
from monitoring.models import Scale
from stations.models import Epoch, Station, epoch_at

# The locations that dataloggers use for themselves and their first sensor.
MAIN_LOCATIONS = ("", "00", "D0")


def profiles() -> list[Scale]:
    """Return the built-in scales, and then the stored ones, which override them."""
    with Path(__file__).with_name("dataloggers.csv").open(encoding="utf-8") as file:
        built_in = [
            Scale(**row | {"per_count": float(row["per_count"])}) for row in csv.DictReader(file)
        ]
    return list(
        {(_key(s.datalogger), s.channel): s for s in [*built_in, *Scale.objects.all()]}.values()
    )


def _key(name: str) -> str:
    return slug(name).replace("_", "")


def with_unit(metric: str, unit: str) -> str:
    """Return the name for a metric's readings in a unit that its own series can't hold."""
    return f"{metric[:75]}_{slug(unit) or 'unscaled'}"


class Scales:
    """The scales of one station."""

    def __init__(self, station: Station, known: list[Scale]) -> None:
        # "Q330" serves a "Quanterra Q330HR". Of two names that fit, the longer has the last word.
        fitting = [scale for scale in known if _key(scale.datalogger) in _key(station.datalogger)]
        self.profile = {
            s.channel: s for s in sorted(fitting, key=lambda s: len(_key(s.datalogger)))
        }
        self.usual = {scale.channel: scale.metric for scale in reversed(known)}
        self.datalogger = station.datalogger
        self._known = known
        self._meanings: dict[tuple[str, str, int | None], Meaning] = {}
        self.epochs: dict[tuple[str, ...], list[Epoch]] = {}
        for epoch in Epoch.objects.filter(channel__station=station).select_related("channel"):
            self.epochs.setdefault(tuple(epoch.channel.code.split(".")[2:]), []).append(epoch)

    def claims(self, location: str, channel: str) -> bool:
        """Return whether the datalogger's profile or the inventory says this is state of health."""
        listed = self.epochs.get((location, channel), [])
        return channel in self.profile or any(epoch.system == "SOH" for epoch in listed)

    def telltales(self, channel: str) -> set[str]:
        """Return the profile's channels that no datalogger with this other channel records."""
        others = {_key(scale.datalogger) for scale in self._known if scale.channel == channel}
        shared = {scale.channel for scale in self._known if _key(scale.datalogger) in others}
        return self.profile.keys() - shared

    def main_location(self, channel: str) -> str:
        """Return the location of a channel whose metric doesn't name one."""
        return next((code for code in MAIN_LOCATIONS if (code, channel) in self.epochs), "")

    def for_channel(self, location: str, channel: str, time: datetime) -> Meaning:
        """Return a channel's meaning by its epoch's scale, else by the profile, else as counts."""
        epoch = epoch_at(self.epochs.get((location, channel), []), time)
        if epoch and epoch.distance(time) >= 0:
            epoch = None
        key = (location, channel, epoch.pk if epoch else None)
        if key not in self._meanings:
            meaning = self._in_epoch(channel, epoch)
            present = self._present(location, channel)
            # One series has one unit, so the readings of an earlier kind of scale get their own.
            if meaning.metric == present.metric and not share_series(meaning.unit, present.unit):
                meaning = meaning._replace(metric=with_unit(meaning.metric, meaning.unit))
            self._meanings[key] = meaning
        return self._meanings[key]

    def spans(
        self, location: str, channel: str, first: datetime, last: datetime
    ) -> list[tuple[datetime, datetime, Meaning]]:
        """Return, in order, the spans of one meaning each that hold `first` to `last` inclusive."""
        end = last + timedelta(microseconds=1)
        edges = {
            edge
            for epoch in self.epochs.get((location, channel), [])
            for edge in (epoch.start, epoch.end)
            if edge and first < edge < end
        }
        return [
            (start, stop, self.for_channel(location, channel, start))
            for start, stop in pairwise([first, *sorted(edges), end])
        ]

    def _present(self, location: str, channel: str) -> Meaning:
        """Return the meaning from now on or, if that is counts, the last one that was not."""
        epochs = self.epochs.get((location, channel), [])
        still_open = [epoch for epoch in epochs if epoch.end is None]
        meanings = [self._in_epoch(channel, e) for e in (*epochs, None, *still_open)]
        return next((meaning for meaning in reversed(meanings) if meaning.is_scaled), meanings[-1])

    def _in_epoch(self, channel: str, epoch: Epoch | None) -> Meaning:
        scale = self.profile.get(channel)
        unit = units.normalise(epoch.scale_unit, any_case=True) if epoch else ""
        if unit.lower() == "unknown":
            unit = ""
        if epoch and unit != COUNTS:
            metric = scale.metric if scale else self.usual.get(channel, channel)
            if epoch.polynomial:
                coefficients = tuple(map(float, epoch.polynomial.split()))
                return Meaning(metric, 1, unit[: units.MAX_LENGTH], coefficients)
            if epoch.scale and unit:
                return Meaning(metric, 1 / epoch.scale, unit[: units.MAX_LENGTH])
        if scale:
            return Meaning(scale.metric, scale.per_count, units.normalise(scale.unit))
        return Meaning(channel, 1, COUNTS)


def share_series(unit: str, other: str) -> bool:
    """Return whether one series can hold both. A plain number goes with any unit but counts."""
    if unit and other:
        return units.convertible(unit, other)
    return COUNTS not in (unit, other)
