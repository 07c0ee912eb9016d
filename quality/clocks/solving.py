"""Solving the stored delays for the stations' clocks, and handing the verdicts to the findings."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, Min, OuterRef, QuerySet, Subquery

from arraycenter.locks import Lock, acquire_lock
from quality import check_results
from quality.clocks.analysis.correlation import Pair
from quality.clocks.analysis.delays import Delay
from quality.clocks.analysis.limits import LIMIT_S
from quality.clocks.analysis.network import Network
from quality.clocks.analysis.results import Estimate
from quality.models import CheckResult, ClockCorrelation, ClockDay, ClockPair, Verdict
from stations.models import Channel, Station

DATES_AT_ONCE = timedelta(days=10)
_SOLVED = ("solved", "verdict", "error_s", "uncertainty_s", "neighbours", "disputes")


def solve_next_dates() -> bool:
    """Solve some dates, from the first that is out of date. Return False if none is."""
    first = ClockDay.objects.filter(solved=False).aggregate(first=Min("date"))["first"]
    if first is None:
        return False
    end = first + DATES_AT_ONCE
    network = _network_before(first)
    old_pairs = set(network.offsets)
    delays = delays_by_date(ClockCorrelation.objects.filter(date__gte=first, date__lt=end))
    estimates = {day: network.solve(delays[day]) for day in sorted(delays)}
    with transaction.atomic():
        acquire_lock(Lock.CLOCKS)
        _store_offsets({x: offset for x, offset in network.offsets.items() if x not in old_pairs})
        days = ClockDay.objects.filter(date__gte=first, date__lt=end).select_related("station")
        rows = list(days.defer("noise").order_by("date"))
        for row in rows:
            _store(row, estimates.get(row.date, {}).get(row.station.code, Estimate()))
        # Each date is solved from those before it, so the next is out of date in its turn.
        following = ClockDay.objects.filter(date__gte=end).aggregate(first=Min("date"))["first"]
        if following:
            ClockDay.objects.filter(date=following).update(solved=False)
        _publish(rows)
    return True


def delays_by_date(correlations: QuerySet[ClockCorrelation]) -> dict[date, dict[Pair, Delay]]:
    """Return the delays of those of these correlations that have one, by date and pair."""
    delays: dict[date, dict[Pair, Delay]] = defaultdict(dict)
    for day, first, second, seconds, uncertainty_s, reach_s in correlations.values_list(
        *("date", "pair__first__code", "pair__second__code"),
        *("delay_s", "uncertainty_s", "pair__storm_reach_s"),
    ):
        if seconds is not None and uncertainty_s is not None:
            delays[day][first, second] = Delay(seconds, uncertainty_s, reach_s)
    return delays


def _network_before(day: date) -> Network:
    """Return the network as the dates before this one left it."""
    known = ClockDay.objects.filter(station=OuterRef("pk"), date__lt=day, error_s__isnull=False)
    latest_ids = Station.objects.values(day_id=Subquery(known.order_by("-date").values("pk")[:1]))
    latest = ClockDay.objects.filter(pk__in=latest_ids).select_related("station").defer("noise")
    earlier = ClockCorrelation.objects.filter(
        pair=OuterRef("pk"), date__lt=day, delay_s__isnull=False
    )
    opened = ClockPair.objects.filter(Exists(earlier))
    offsets = opened.values_list("first__code", "second__code", "offset_s")
    return Network(
        {row.station.code: row.estimate.significant_error_s for row in latest},
        {(first, second): offset_s for first, second, offset_s in offsets},
    )


def _store_offsets(offsets: dict[Pair, float]) -> None:
    if not offsets:
        return
    stored = ClockPair.objects.values_list("pk", "first__code", "second__code", "offset_s")
    for pk, first, second, offset_s in list(stored):
        if offsets.get((first, second), offset_s) != offset_s:
            ClockPair.objects.filter(pk=pk).update(offset_s=offsets[first, second])


def _store(row: ClockDay, estimate: Estimate) -> None:
    before = [getattr(row, name) for name in _SOLVED]
    row.solved, row.verdict = True, estimate.verdict
    row.error_s, row.uncertainty_s = estimate.error_s, estimate.uncertainty_s
    row.neighbours, row.disputes = estimate.neighbours, dict(estimate.disputes)
    if [getattr(row, name) for name in _SOLVED] != before:
        row.save(update_fields=_SOLVED)


def _publish(rows: list[ClockDay]) -> None:
    """Make the verdicts of these days, which are in order, all that their dates have."""
    if not rows:
        return
    channel_ids = set(Channel.objects.values_list("pk", flat=True))
    verdicts = [result for row in rows for result in _results(row, channel_ids)]
    start, end = rows[0].start, rows[-1].start + timedelta(days=1)
    check_results.store(CheckResult.Quantity.CLOCK, channel_ids, verdicts, start, end)


def _results(row: ClockDay, channel_ids: set[int]) -> Iterator[CheckResult]:
    """Yield a day's verdict for each channel that shares the clock, if there is a verdict.

    Where either of two clocks may be wrong, both fail, but that alone makes no defect.
    """
    if row.verdict == Verdict.UNKNOWN and not row.disputes:
        return
    words, link = row.estimate.words, row.get_absolute_url()
    for channel_id in channel_ids.intersection(row.covers):
        yield CheckResult(
            channel_id=channel_id,
            time=row.start,
            verdict=Verdict.FAILED if row.disputes else row.verdict,
            value=None if row.error_s is None else round(row.error_s, 2),
            low=-LIMIT_S,
            high=LIMIT_S,
            unit="s",
            words=words,
            link=link,
            conclusive=not row.disputes,
        )
