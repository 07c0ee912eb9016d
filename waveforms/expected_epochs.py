"""Which channels are expected to deliver waveforms, and when."""

from datetime import datetime
from typing import Any

from django.db.models import (
    BigIntegerField,
    Exists,
    ExpressionWrapper,
    F,
    Func,
    OuterRef,
    Q,
    QuerySet,
    Value,
)
from django.db.models.functions import Coalesce

from arraycenter import times
from stations import epoch_dates
from stations.codes import TEXT_CHANNELS
from stations.models import Channel, Epoch, Expectation, Station, epoch_at
from waveforms.models import Day
from waveforms.spans import DAY, FOREVER, HOUR, SECOND

EXPECTED_START = epoch_dates.START
EXPECTED_END = epoch_dates.END

# A channel that is said to be both triggered and continuous has continuous data to deliver.
TRIGGERED = Q(types__contains="TRIGGERED") & ~Q(types__contains="CONTINUOUS")
# Triggers record minutes at a time. A day's data is continuous if it lasts this long from gap to
# gap, or if there is so much of it that gaps don't matter.
CONTINUOUS_STRETCH = HOUR
CONTINUOUS_TOTAL = 12 * HOUR
# The record of a great earthquake can last some hours.
LONGEST_TRIGGER = 6 * HOUR


class Microseconds(Func):
    """A time as microseconds since 1970, to the second, as waveform tables hold it."""

    template = "(CAST(EXTRACT(EPOCH FROM %(expressions)s) AS bigint) * 1000000)"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "(CAST(ROUND((julianday(%(expressions)s) - 2440587.5) * 86400) AS integer)"
        return self.as_sql(compiler, connection, template=f"{template} * 1000000)", **context)


def has_continuous_data() -> Exists:
    """Return a condition on epochs: that a day within the epoch has continuous data.

    It asks the daily figures each time, so it follows the data and has nothing to keep in step.
    """
    start = Coalesce(Microseconds(OuterRef("start")), Value(-FOREVER, BigIntegerField()))
    end = Coalesce(Microseconds(OuterRef("end")), Value(FOREVER, BigIntegerField()))
    # The day on which an epoch ends may hold the data of the next, so it is left to that one.
    # Many files end a whole day at 23:59:59.
    last_day = end + SECOND - DAY
    days = Day.objects.filter(
        stream__code=OuterRef("channel__code"), start__gt=start - DAY, start__lte=last_day
    )
    # Django would take the difference for a 32-bit number, which no hour of microseconds fits.
    covered = ExpressionWrapper(DAY - F("tail") - F("inner_missing"), BigIntegerField())
    days = days.alias(covered=covered)
    in_long_stretches = Q(covered__gte=CONTINUOUS_STRETCH) & Q(
        covered__gte=F("inner_gaps") * Value(CONTINUOUS_STRETCH, BigIntegerField())
    )
    # A station that has channels of both kinds means what it says, so it takes more to overrule.
    untriggered = Epoch.objects.filter(
        ~TRIGGERED, channel__station=OuterRef(OuterRef("channel__station"))
    ).exclude(system="SOH")
    is_no_trigger = Q(covered__gte=LONGEST_TRIGGER) | ~Exists(untriggered)
    is_continuous = (in_long_stretches & is_no_trigger) | Q(covered__gte=CONTINUOUS_TOTAL)
    return Exists(days.filter(is_continuous))


def sampled_epochs(stations: QuerySet[Station]) -> QuerySet[Epoch]:
    """Return the epochs that could count: those of channels that have samples and are recorded."""
    epochs = Epoch.objects.filter(channel__station__in=stations)
    epochs = epochs.exclude(channel__expectation=Expectation.NOT_RECORDED)
    for code in sorted(TEXT_CHANNELS):
        epochs = epochs.exclude(channel__code__endswith=f".{code}")
    return epochs.exclude(sample_rate=0)


def counted_epochs(stations: QuerySet[Station]) -> QuerySet[Epoch]:
    """Return the epochs in which data is expected.

    State of health and triggered channels stay out, unless an operator expects them. A triggered
    channel whose data is continuous counts.
    """
    continuous = ~TRIGGERED | has_continuous_data()
    by_its_type = ~Q(system="SOH") & continuous
    by_an_operator = Q(channel__expectation=Expectation.EXPECTED)
    return sampled_epochs(stations).filter(by_an_operator | by_its_type)


def running_epochs(stations: QuerySet[Station], at: datetime) -> QuerySet[Epoch]:
    """Return the counted epochs that hold this moment, at stations that are open then."""
    return counted_epochs(stations) & epoch_dates.in_force(at)


def why_not_counted(channel: Channel) -> str:
    """Return why no data is expected of the channel at present, or "" if it is expected."""
    now, station = times.now(), channel.station
    if running_epochs(Station.objects.filter(pk=station.pk), now).filter(channel=channel).exists():
        return ""
    epoch = epoch_at(list(channel.epochs.all()), now)
    if channel.expectation == Expectation.NOT_RECORDED:
        return "An operator has marked it as not recorded here."
    if station.end and station.end <= now:
        return f"Its station closed at {times.iso(station.end)}."
    if station.start and station.start > now:
        return f"Its station opens at {times.iso(station.start)}."
    if epoch is None or epoch.distance(now) >= 0:
        return "None of its epochs is running."
    if epoch.sample_rate == 0 or channel.seed_code in TEXT_CHANNELS:
        return "It holds text, not samples."
    if epoch.system == "SOH":
        return "It is state of health."
    return "It is declared triggered, and no continuous data of it has been seen."
