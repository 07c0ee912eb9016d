"""Telling the sender of an inventory what availability won't count."""

from dataclasses import dataclass, field

from django.db.models import F, Q

from arraycenter import database
from arraycenter.intake import option_hints
from arraycenter.intake.kinds import Batch
from arraycenter.intake.rows import Row
from stations import systems
from stations.models import Channel, Epoch, Station


@dataclass
class Uncounted:
    """What is gathered from the parts of one file, to be said once."""

    station_ids: list[int] = field(default_factory=list)
    # These are the codes of stations without channels, and of triggered channels.
    bare: list[str] = field(default_factory=list)
    triggered: set[str] = field(default_factory=set)

    def note(
        self, stations: list[Station], channels: list[Channel], rows: list[tuple[str, Row]]
    ) -> None:
        """Note some stations, with all their channels, and the file's rows by channel code."""
        equipped = {channel.station_id for channel in channels}
        self.station_ids += [station.pk for station in stations]
        self.bare += [station.code for station in stations if station.pk not in equipped]
        self.triggered |= {code for code, row in rows if systems.is_triggered(row["types"] or "")}

    def warn(self, batch: Batch) -> None:
        """Give the warnings. A stored file that changes nothing is spared them."""
        if batch.options.dry_run or batch.created:
            _warn_of_bare(self.bare, batch)
        if batch.options.dry_run or batch.created or batch.updated:
            _warn_of_outside(self.station_ids, batch)
            _warn_of_triggered(self.triggered, batch)


def _warn_of_bare(bare: list[str], batch: Batch) -> None:
    if bare:
        count = f"{len(bare):,} stations have" if bare[1:] else "1 station has"
        examples = ", ".join(bare[:3]) + (", …" if bare[3:] else "")
        cause = (
            f"{count} no channels ({examples}). Availability is counted by channel, "
            "so their outages won't count"
        )
        batch.warn(option_hints.compose(cause, ": give channels with ", option_hints.CHANNELS))


def _warn_of_outside(stations: list[int], batch: Batch) -> None:
    early = Q(start__lt=F("channel__station__start"))
    late = Q(end__gt=F("channel__station__end")) | Q(end=None, channel__station__end__isnull=False)
    outside: set[str] = set()
    for chunk in database.chunks(stations):
        epochs = Epoch.objects.filter(early | late, channel__station__in=chunk)
        outside.update(epochs.values_list("channel__code", flat=True))
    if outside:
        batch.warn(
            "channels with epochs that reach outside their station's dates, where no data is "
            f"expected: {_first_few(outside)}"
        )


def _warn_of_triggered(triggered: set[str], batch: Batch) -> None:
    if triggered:
        batch.warn(
            "channels declared triggered, which count in availability only once their data proves "
            f"continuous or an operator expects them: {_first_few(triggered)}"
        )


def _first_few(channels: set[str]) -> str:
    named = ", ".join(sorted(channels)[:3])
    return f"{named} and {len(channels) - 3:,} more" if len(channels) > 3 else named
