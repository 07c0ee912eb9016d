"""The rulings that a station's compared days give, and handing them to the findings."""

from datetime import date, datetime, timedelta
from functools import cache

from django.db import transaction
from django.urls import reverse

from arraycenter.locks import Lock, acquire_lock
from quality import check_results, evidence
from quality.colocated.analysis import blame, comparison
from quality.colocated.analysis.blame import Ruling
from quality.colocated.analysis.comparison import ANGLE, COHERENCE, GAIN, POLARITY, Comparison
from quality.failure_episodes import Observation
from quality.models import CheckResult, SiteDay
from quality.orientation.analysis.verdicts import FAILED, PASSED, UNKNOWN
from quality.orientation.archive import StationArchive
from waveforms import spans

# The other checks that would see the same fault.
_ALIKE = {
    GAIN: ("amplitude",),
    POLARITY: ("polarity", "orientation"),
    ANGLE: ("orientation",),
    COHERENCE: ("dead_channel", "flat_line"),
}


@transaction.atomic
def store(station: StationArchive) -> None:
    """Make the station's stored results agree with its compared days and the other checks."""
    acquire_lock(Lock.DEFECTS)
    days = [
        (day.date, [Comparison(**fields) for fields in day.comparisons])
        for day in SiteDay.objects.filter(station=station.station)
    ]
    if not days:
        return
    rulings = blame.rule(days, _other_checks(station))
    link = f"{reverse('channel-status', args=[station.station])}#side-by-side"
    for quantity in comparison.QUANTITIES:
        results = [
            _result(station.channel_ids[ruling.comparison.channel], ruling, link)
            for ruling in rulings
            if ruling.quantity == quantity and ruling.comparison.channel in station.channel_ids
        ]
        check_results.store(quantity, list(station.channel_ids.values()), results)


def _other_checks(station: StationArchive) -> blame.OtherChecks:
    @cache
    def sure_checks(code: str, quantity: str) -> list[Observation]:
        if code not in station.channel_ids:
            return []
        key = station.channel_ids[code], quantity
        return [check for check in evidence.observations([key])[key] if check.conclusive]

    def verdict(code: str, quantity: str, first: date, last: date) -> str:
        period = _midnight(first), _midnight(last + timedelta(days=1))
        latest = (evidence.latest(sure_checks(code, other), *period) for other in _ALIKE[quantity])
        states = {check.state for check in latest if check}
        return next((state for state in (FAILED, PASSED) if state in states), UNKNOWN)

    return verdict


def _midnight(day: date) -> datetime:
    return spans.moment(spans.midnight(day))


def _result(channel_id: int, ruling: Ruling, link: str) -> CheckResult:
    found = ruling.comparison
    result = CheckResult(
        channel_id=channel_id,
        time=_midnight(ruling.day),
        verdict=ruling.verdict,
        words=blame.describe(ruling),
        link=link,
        conclusive=ruling.conclusive,
    )
    if ruling.quantity == GAIN:
        result.value = float(f"{found.gain:.3g}")
        result.low, result.high = round(1 / found.gain_limit, 2), round(found.gain_limit, 2)
        result.unit = "× the other's"
    elif ruling.quantity == ANGLE:
        result.value = round(found.angle or 0, 1)
        result.low, result.high = -comparison.ANGLE_LIMIT, comparison.ANGLE_LIMIT
        result.unit = "°"
    elif ruling.quantity == COHERENCE:
        result.value = round(found.coherence, 2)
        result.low = comparison.INCOHERENT
    return result
