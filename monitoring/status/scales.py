"""What the counts of a state-of-health channel mean. An unknown scale stays counts."""

import csv
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from arraycenter.intake.columns import slug
from monitoring.models import Scale
from stations.models import Epoch, Station, epoch_at

_UNITS = {
    "volts": "V",
    "volt": "V",
    "v": "V",
    "a": "A",
    "amperes": "A",
    "percent": "%",
    "s": "s",
} | dict.fromkeys(("c", "degc", "celsius"), "°C")
COUNTS = "counts"


class Meaning(NamedTuple):
    metric: str
    per_count: float
    unit: str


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


class Scales:
    """The scales of one station."""

    def __init__(self, station: Station, known: list[Scale]) -> None:
        # "Q330" serves a "Quanterra Q330HR". Of two names that fit, the longer has the last word.
        fitting = [scale for scale in known if _key(scale.datalogger) in _key(station.datalogger)]
        self.profile = {
            s.channel: s for s in sorted(fitting, key=lambda s: len(_key(s.datalogger)))
        }
        self.usual = {scale.channel: scale.metric for scale in reversed(known)}
        self.epochs: dict[tuple[str, ...], list[Epoch]] = {}
        for epoch in Epoch.objects.filter(channel__station=station).select_related("channel"):
            self.epochs.setdefault(tuple(epoch.channel.code.split(".")[2:]), []).append(epoch)

    def claims(self, location: str, channel: str) -> bool:
        """Return whether the datalogger's profile or the inventory says this is state of health."""
        listed = self.epochs.get((location, channel), [])
        return channel in self.profile or any(epoch.system == "SOH" for epoch in listed)

    def for_channel(self, location: str, channel: str, time: datetime) -> Meaning:
        """Return a channel's meaning by its epoch's scale, else by the profile, else as counts."""
        scale = self.profile.get(channel)
        epoch = epoch_at(self.epochs.get((location, channel), []), time)
        if (
            epoch
            and epoch.scale
            and epoch.distance(time) < 0
            and epoch.scale_unit.lower() not in ("", "count", COUNTS, "unknown")
        ):
            metric = scale.metric if scale else self.usual.get(channel, channel)
            return Meaning(
                metric, 1 / epoch.scale, _UNITS.get(epoch.scale_unit.lower(), epoch.scale_unit[:20])
            )
        return (
            Meaning(scale.metric, scale.per_count, scale.unit)
            if scale
            else Meaning(channel, 1, COUNTS)
        )
