"""Measuring again the delays of the pairs whose correlations changed.

Once a pair's reference is settled, a new day costs the same however long its history is.
"""

from datetime import date, timedelta

import numpy as np
from django.db import transaction

from arraycenter.locks import Lock, acquire_lock
from quality.clocks.analysis import correlation, delays
from quality.clocks.analysis.delays import History, Reference
from quality.clocks.analysis.limits import CONTEXT_DAYS
from quality.clocks.analysis.preparation import Packed
from quality.models import ClockCorrelation, ClockDay, ClockPair

PAIRS_AT_ONCE = 10
_CONTEXT = timedelta(days=CONTEXT_DAYS)


def measure_next_pairs() -> bool:
    """Bring some pairs' delays up to date. Return False if none was out of date."""
    outdated = ClockPair.objects.exclude(changed_from=None).select_related("first", "second")
    pairs = outdated.order_by("pk")[:PAIRS_AT_ONCE]
    measured = [(pair, *_measure(pair)) for pair in pairs]
    if not measured:
        return False
    with transaction.atomic():
        acquire_lock(Lock.CLOCKS)
        for pair, after, history in measured:
            _store(pair, after, history)
    return True


def _measure(pair: ClockPair) -> tuple[date, History]:
    """Return the date after which a pair's delays can have changed, and those delays."""
    settled_until, changed_from = pair.settled_until, pair.changed_from or date.min
    if settled_until is None or changed_from <= settled_until:
        return date.min, delays.follow(_correlations(pair, date.min), _distance_km(pair))
    if pair.reference is None:
        history = delays.follow(_correlations(pair, settled_until), _distance_km(pair))
        return settled_until, history._replace(settled_until=history.settled_until or settled_until)
    values = np.frombuffer(pair.reference, np.int8)
    reference = Reference(
        values, pair.opening_shift_s, pair.scatter_s, pair.usual_height, pair.storm_reach_s
    )
    after = max(changed_from - _CONTEXT - timedelta(days=1), settled_until)
    later = delays.measure(reference, _correlations(pair, after - _CONTEXT), after)
    return after, History(later, reference, settled_until)


def _distance_km(pair: ClockPair) -> float:
    """Return how far apart the stations are. One that has lost its position has no correlations."""
    places = [(end.latitude or 0, end.longitude or 0) for end in (pair.first, pair.second)]
    return correlation.distance_km(*places)


def _correlations(pair: ClockPair, after: date) -> dict[date, Packed]:
    rows = pair.correlations.filter(date__gt=after).values_list("date", "lags")
    return {day: np.frombuffer(lags, np.int8) for day, lags in rows}


def _store(pair: ClockPair, after: date, history: History) -> None:
    """Store the delays that changed, and have the network solved again from the first of them."""
    changed = []
    for row in pair.correlations.filter(date__gt=after).defer("lags").order_by("date"):
        delay = history.delays.get(row.date)
        measured = (delay.seconds, delay.uncertainty_s) if delay else (None, None)
        if measured != (row.delay_s, row.uncertainty_s):
            row.delay_s, row.uncertainty_s = measured
            changed.append(row)
    for row in changed:
        same = ClockCorrelation.objects.filter(pk=row.pk)
        same.update(delay_s=row.delay_s, uncertainty_s=row.uncertainty_s)
    if changed:
        ClockDay.objects.filter(date=changed[0].date, solved=True).update(solved=False)
    fields: dict[str, object] = {"settled_until": history.settled_until, "reference": None}
    if history.delays:
        fields["storm_reach_s"] = max(delay.storm_reach_s for delay in history.delays.values())
    if reference := history.reference:
        fields |= {
            "reference": reference.values.tobytes(),
            "opening_shift_s": reference.opening_shift_s,
            "scatter_s": reference.scatter_s,
            "usual_height": reference.usual_height,
        }
    # If an earlier day changed meanwhile, the pair stays out of date.
    unchanged = ClockPair.objects.filter(pk=pair.pk, changed_from=pair.changed_from)
    unchanged.update(changed_from=None, **fields)
