"""Which of a station's metrics its page shows, and what of its status was not stored."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import timedelta

from arraycenter import times
from arraycenter.output.shape import Column, Table
from monitoring.formats import channels
from monitoring.models import Rejection, Series
from remote.visits import expected_metrics
from stations.models import Station

MAX_SHOWN = 100
# Older rejections are still in the API.
REJECTIONS_SHOWN_FOR = timedelta(days=7)


@dataclass(frozen=True)
class Metrics:
    """The series that a page shows, of the `matching` ones among the station's `total`."""

    series: list[Series]
    matching: int
    total: int
    search: str

    @property
    def is_partial(self) -> bool:
        return len(self.series) < self.total

    @property
    def summary(self) -> str:
        text = f"Showing {len(self.series):,} of {self.total:,} metrics"
        if self.matching > len(self.series):
            return f"{text}, first those with an alarm or a limit."
        return f"{text}."


def metrics(station: Station, alarmed: Container[tuple[str, str]], search: str = "") -> Metrics:
    """Return the series to show, those in alarm first. `alarmed` has their metrics and channels.

    Where there are too many, those with a limit are preferred.
    """
    every = station.series.all()
    matching = every
    # Word by word, since pages show `battery_voltage` as "Battery voltage".
    for word in search.split():
        matching = matching.filter(metric__icontains=word)
    names = list(matching.order_by("metric", "channel").values_list("pk", "metric", "channel"))
    limited = set(expected_metrics.metrics_with_limits(station)) if names[MAX_SHOWN:] else set()
    names.sort(key=lambda name: (name[1:] not in alarmed, name[1] not in limited))
    by_id = every.in_bulk([pk for pk, _, _ in names[:MAX_SHOWN]])
    shown = [by_id[pk] for pk, _, _ in names[:MAX_SHOWN] if pk in by_id]
    return Metrics(shown, len(names), every.count() if search else len(names), search)


def rejections(station: Station) -> Table:
    """Return a table of what the station has lately sent and was not stored."""
    return Table.from_records(
        station.rejections.filter(last__gte=times.now() - REJECTIONS_SHOWN_FOR),
        Column("what", source=_what),
        Column("cause", "Why", "prose"),
        Column("count", "Times", "count"),
        Column("last", "Last", "time", aged=True),
    )


def _what(rejection: Rejection) -> str:
    if not rejection.metric:
        return "Whole message"
    channel = f" of {channels.short_name(rejection.channel)}" if rejection.channel else ""
    return rejection.metric + channel
