"""Keeping suspicions and defects equal to what the checks have found."""

from collections.abc import Iterable

from django.db import transaction

from arraycenter import database
from monitoring.defects import ledger
from stations.models import Channel


@transaction.atomic
def reconsider(channel_codes: Iterable[str]) -> None:
    """Call it in the transaction that changes these channels' results."""
    for chunk in database.chunks(set(channel_codes)):
        ledger.rebuild(Channel.objects.filter(code__in=chunk).values_list("pk", flat=True))
