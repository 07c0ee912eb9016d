"""When a channel runs: during its epochs, and within its station's dates."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from django.db.models import Case, F, Q, QuerySet, When

from stations.models import Epoch

# The edges of an epoch, cut to its station's dates. An edge that neither gives is NULL.
START = Case(
    When(
        Q(start=None) | Q(start__lt=F("channel__station__start")),
        then=F("channel__station__start"),
    ),
    default=F("start"),
)
END = Case(
    When(Q(end=None) | Q(end__gt=F("channel__station__end")), then=F("channel__station__end")),
    default=F("end"),
)


def not_ended(at: datetime) -> QuerySet[Epoch]:
    """Return the epochs that have not ended by this moment, and whose stations have not."""
    return Epoch.objects.exclude(end__lte=at).exclude(channel__station__end__lte=at)


def in_force(at: datetime) -> QuerySet[Epoch]:
    """Return the epochs that hold this moment, at stations that are open then."""
    return not_ended(at).exclude(start__gt=at).exclude(channel__station__start__gt=at)


def overlapping(epochs: Sequence[Epoch]) -> list[Epoch]:
    """Return those of a channel's ordered epochs that run on into the next."""
    lasting = [epoch for epoch in epochs if epoch.end is None or epoch.end != epoch.start]
    return [
        epoch
        for epoch, following in pairwise(lasting)
        if epoch.end is None or (following.start and following.start < epoch.end)
    ]
