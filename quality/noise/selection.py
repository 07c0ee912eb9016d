"""The channels and days that someone asks to have checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import QuerySet

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.periods import Period
from quality.models import NoiseDay
from stations.directory import Directory
from stations.models import Channel, Station
from waveforms import spans
from waveforms.models import Day

ALL_TIME = timedelta(days=100 * 365)


@dataclass(frozen=True)
class Selection:
    """The days from `first` up to, but not including, `end`."""

    station: Station | None
    channel: Channel | None
    first: date
    end: date

    @classmethod
    def parse(cls, given: Mapping[str, str | None]) -> "Selection":
        """Read `station`, `channel`, `from` and `to`. What is left out does not narrow it."""
        station, channel = Directory().place(given.get("station"), given.get("channel"))
        period = Period.parse(given.get("from"), given.get("to"), ALL_TIME)
        first, end = map(spans.date_of, spans.whole_days(*spans.between(period.start, period.end)))
        return cls(station, channel, first, min(end, times.now().date()))

    @property
    def query(self) -> dict[str, str]:
        place = {"channel": self.channel} if self.channel else {"station": self.station}
        first = max(self.first, min(day for _, day in self.days()))
        values = place | {"from": first, "to": self.end}
        return {name: str(value) for name, value in values.items() if value}

    def channels(self) -> QuerySet[Channel]:
        if self.channel:
            return Channel.objects.filter(pk=self.channel.pk)
        return self.station.channels.all() if self.station else Channel.objects.all()

    def days(self) -> list[tuple[str, date]]:
        """Return the channel codes and dates that have data, or refuse if none has."""
        days = Day.objects.filter(
            stream__code__in=self.channels().values("code"),
            start__gte=spans.midnight(self.first),
            start__lt=spans.midnight(self.end),
        ).order_by()
        rows = days.values_list("stream__code", "start")
        if not rows:
            raise Refusal(
                "No channel of the inventory has scanned data on those days. "
                "A day is checked once it is over."
            )
        return [(code, spans.date_of(start)) for code, start in rows]

    def results(self) -> QuerySet[NoiseDay]:
        days = NoiseDay.objects.filter(date__gte=self.first, date__lt=self.end)
        return days.filter(channel__in=self.channels()).select_related("channel")
