"""Which channels are expected to deliver waveforms, and when."""

from datetime import datetime

from django.db.models import Case, F, Q, QuerySet, When

from stations.codes import TEXT_CHANNELS
from stations.models import Epoch, Expectation, Station

# The edges of an epoch, cut to its station's dates. An edge that neither gives is NULL.
EXPECTED_START = Case(
    When(
        Q(start=None) | Q(start__lt=F("channel__station__start")),
        then=F("channel__station__start"),
    ),
    default=F("start"),
)
EXPECTED_END = Case(
    When(Q(end=None) | Q(end__gt=F("channel__station__end")), then=F("channel__station__end")),
    default=F("end"),
)


def counted_epochs(stations: QuerySet[Station]) -> QuerySet[Epoch]:
    """Return the epochs in which data is expected: not of state of health, and not of text."""
    epochs = Epoch.objects.filter(channel__station__in=stations)
    epochs = epochs.exclude(channel__expectation=Expectation.NOT_RECORDED)
    for code in sorted(TEXT_CHANNELS):
        epochs = epochs.exclude(channel__code__endswith=f".{code}")
    return epochs.exclude(system="SOH").exclude(sample_rate=0)


def running_epochs(stations: QuerySet[Station], at: datetime) -> QuerySet[Epoch]:
    """Return the counted epochs that hold this moment, at stations that are open then."""
    return (
        counted_epochs(stations)
        .exclude(start__gt=at)
        .exclude(end__lte=at)
        .exclude(channel__station__start__gt=at)
        .exclude(channel__station__end__lte=at)
    )
