"""The records of a part of the array that reach into a period."""

from django.db.models import Q, QuerySet

from arraycenter.periods import Period
from monitoring.models import Defect, Interruption
from stations.models import Epoch
from stations.scope import WHOLE_ARRAY, Scope
from waveforms.expected_epochs import EXPECTED_END, EXPECTED_START


def interruptions(period: Period, scope: Scope = WHOLE_ARRAY) -> QuerySet[Interruption]:
    return Interruption.objects.filter(
        scope.reaching(), Q(end=None) | Q(end__gt=period.start), start__lt=period.end
    )


def defects(period: Period, scope: Scope = WHOLE_ARRAY) -> QuerySet[Defect]:
    """Return the defects that were open in the period.

    One that closed just as the period began is left out, since it spoils none of its data.
    """
    return Defect.objects.filter(
        scope.reaching("channel__station"),
        Q(closed=None) | Q(closed__gt=period.start),
        opened__lt=period.end,
    )


def epochs(period: Period, scope: Scope) -> QuerySet[Epoch]:
    """Return the epochs that ran in the period, except those of state-of-health channels."""
    in_scope = Epoch.objects.filter(scope.reaching("channel__station")).exclude(system="SOH")
    dated = in_scope.alias(first=EXPECTED_START, last=EXPECTED_END)
    begun = Q(first__isnull=True) | Q(first__lt=period.end)
    not_over = Q(last__isnull=True) | Q(last__gt=period.start)
    return dated.filter(begun, not_over).order_by()
