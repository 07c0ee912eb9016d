"""Handing state-of-health and log records on to the stations' status."""

from collections.abc import Mapping

from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from stations.models import Station


def take(records: Mapping[str, bytearray], actor: Actor) -> tuple[list[str], list[str]]:
    """Given records by station, returns the stations that are unknown, and any warnings."""
    if not records:
        return [], []
    from monitoring.status import miniseed

    known = set(Station.objects.filter(code__in=list(records)).values_list("code", flat=True))
    content = b"".join(records[code] for code in sorted(known))
    try:
        warnings = miniseed.take(content, actor) if content else []
    except Refusal as error:
        warnings = [f"its state of health was refused: {error}"]
    return sorted(records.keys() - known), warnings
