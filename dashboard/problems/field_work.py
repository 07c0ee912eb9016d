"""The work that was done at stations, which may be what started a problem."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import F

from dashboard.problems.cause_rules import Visit
from maintenance import orders
from maintenance.models import Installation, Repair
from monitoring.models import Cause, Interruption


class Work(NamedTuple):
    """A visit, with its order and the location code that it was about, if any."""

    station: str
    visit: Visit
    order: int | None = None
    location: str | None = None
    is_swap: bool = False


def at_stations(codes: set[str], period: tuple[datetime, datetime]) -> Iterator[Work]:
    """Yield the swaps, repairs, completed orders and logged maintenance of this period."""
    yield from _swaps(codes, period)
    repairs = Repair.objects.filter(order__station__code__in=codes, done__range=period)
    for code, done, hours, order, number, channel in repairs.values_list(
        "order__station__code", "done", "hours", "order", "order__number", "order__channel__code"
    ):
        visit = Visit(done - timedelta(hours=hours or 0), done, f"the repair under {number}")
        yield Work(code, visit, order, _location_of(channel))
    completed = orders.counted().filter(station__code__in=codes, completed__range=period)
    for code, time, order, number, channel in completed.order_by().values_list(
        "station__code", "completed", "pk", "number", "channel__code"
    ):
        if code and time:
            visit = Visit(time, time, f"the completion of {number}")
            yield Work(code, visit, order, _location_of(channel))
    logged = Interruption.objects.filter(
        station__code__in=codes, cause=Cause.MAINTENANCE, end__range=period
    )
    for code, start, end, channel in logged.order_by().values_list(
        "station__code", "start", "end", "channel__code"
    ):
        # While it lasts the entry is the cause. What outlasts it began at its end.
        if end and end > start:
            yield Work(
                code, Visit(end, end, "the end of logged maintenance"), None, _location_of(channel)
            )


def _swaps(codes: set[str], period: tuple[datetime, datetime]) -> Iterator[Work]:
    stays = Installation.objects.filter(station__code__in=codes).order_by()
    stays = stays.filter(start__range=period) | stays.filter(end__range=period)
    for stay in stays.select_related("unit").annotate(code=F("station__code")):
        # A place may be a location code, or a word such as "vault".
        location = stay.location if 0 < len(stay.location) <= 2 else None
        for time, deed, order in (
            (stay.start, "fitting", stay.installed_by_id),
            (stay.end, "removal", stay.removed_by_id),
        ):
            if time:
                yield Work(
                    stay.code,
                    Visit(time, time, f"the {deed} of {stay.unit}"),
                    order,
                    location,
                    is_swap=True,
                )


def _location_of(channel: str | None) -> str | None:
    return channel.split(".")[2] if channel else None
