"""Whether the ocean noise bears a deployment's clock correction out.

The clock checks measure the archive as it is. Where that is uncorrected, each station's correction
is applied to the delays here. What error remains after it is the error of the correction.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from math import ceil
from pathlib import Path

from django.db.models import Q

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.miniseed import records
from quality.clocks.analysis import delays as pair_delays
from quality.clocks.analysis import results
from quality.clocks.analysis.correlation import Pair
from quality.clocks.analysis.delays import Delay
from quality.clocks.analysis.limits import FEWEST_DAYS, LIMIT_S
from quality.clocks.analysis.network import Network
from quality.clocks.analysis.results import FAILED, PASSED, UNKNOWN, Estimate
from quality.clocks.solving import delays_by_date
from quality.models import ClockCorrelation, ClockDay, ClockPair
from seafloor import record_correction
from seafloor.models import Deployment
from waveforms import spans
from waveforms.models import File, Segment
from waveforms.spans import DAY, SECOND

# Of a longer deployment, this many days at even steps are solved, since a page waits for it.
MOST_DAYS = 200

_NO_DELAYS = (
    "It takes some days of this station and two neighbours in a scanned archive, "
    "with a vertical or hydrophone channel of at least one sample a second."
)

Delays = dict[date, dict[Pair, Delay]]
# Given a day, the seconds that a station's stamps in the archive still need to have added.
Correction = Callable[[date], float]


@dataclass(frozen=True)
class NoiseEvidence:
    """`remaining` is, by day, the corrected stamp minus the true time."""

    verdict: str
    words: str
    remaining: dict[date, Estimate] = field(default_factory=dict)


def assess(deployment: Deployment) -> NoiseEvidence:
    """Return whether the deployment's times are right once they are corrected by its syncs."""
    span = (deployment.start.date(), (deployment.end or times.now()).date())
    station = deployment.station.code
    delays = _delays_around(deployment, span)
    stations = {code for pairs in delays.values() for pair in pairs for code in pair}
    if station not in stations:
        return NoiseEvidence(UNKNOWN, _NO_DELAYS)
    if not deployment.clock.usable:
        return NoiseEvidence(
            UNKNOWN, "Its syncs give no correction. The station's own page has its measured drift."
        )
    try:
        corrections = {code: _pending_correction(code, span) for code in stations}
    except Refusal as error:
        return NoiseEvidence(UNKNOWN, str(error))
    remaining = _solve(_corrected(delays, corrections), station)
    return NoiseEvidence(*_judge(remaining, span), remaining)


def _delays_around(deployment: Deployment, span: tuple[date, date]) -> Delays:
    """Return the delays among the deployment's station and its neighbours."""
    own = ClockPair.objects.filter(Q(first=deployment.station) | Q(second=deployment.station))
    members = {member for pair in own.values_list("first", "second") for member in pair}
    pairs = ClockPair.objects.filter(first__in=members, second__in=members)
    return delays_by_date(ClockCorrelation.objects.filter(pair__in=pairs, date__range=span))


def _pending_correction(station: str, span: tuple[date, date]) -> Correction:
    """Return what the station's syncs would add to the stamps that the archive holds."""
    pending = []
    for deployment in Deployment.objects.filter(station__code=station):
        first = max(deployment.start.date(), span[0])
        last = min((deployment.end or times.now()).date(), span[1])
        if (clock := deployment.clock).usable and not _is_corrected(station, first, last):
            pending.append((first, last, clock))

    def correction(day: date) -> float:
        for first, last, clock in pending:
            if first <= day <= last:
                return clock.correction(spans.midnight(day) + DAY // 2)[0] / SECOND
        return 0.0

    return correction


def _is_corrected(station: str, first: date, last: date) -> bool:
    """Return whether the archive holds the corrected copy, judged by its last checked day."""
    days = ClockDay.objects.filter(station__code=station, date__range=(first, last))
    latest = days.exclude(channel="").order_by("date").values_list("date", "channel").last()
    if latest is None:
        return False
    day, channel = latest
    noon = spans.midnight(day) + DAY // 2
    segments = Segment.objects.filed(noon - DAY // 3, noon + DAY // 2).filter(stream__code=channel)
    files = File.objects.filter(pk__in=segments.values("file"))
    found = {_begins_corrected(file) for file in files[:20]}
    if not found:
        raise Refusal(f"The files of {channel} have left the archive, so their state is not known.")
    if len(found) > 1:
        raise Refusal(f"The archive holds {channel} both corrected and uncorrected. Keep one.")
    return found.pop()


def _begins_corrected(file: File) -> bool:
    try:
        with Path(file.path).open("rb") as content:
            record = next(records.each_record(content, records.FileDamage()), None)
    except OSError as error:
        raise Refusal(f"{file} can't be read here: {error.strerror}.") from error
    return record is not None and record_correction.is_corrected(record.content)


def _corrected(delays: Delays, corrections: dict[str, Correction]) -> Delays:
    """Return the delays as the corrected data would give them, from the deployment's first days."""
    by_pair: dict[Pair, dict[date, Delay]] = defaultdict(dict)
    for day in sorted(delays):
        for (first, second), delay in delays[day].items():
            seconds = delay.seconds + corrections[second](day) - corrections[first](day)
            by_pair[first, second][day] = delay._replace(seconds=seconds)
    corrected: Delays = defaultdict(dict)
    for pair, days in by_pair.items():
        if len(days) >= FEWEST_DAYS:
            opening = pair_delays.opening_shift([delay.seconds for delay in days.values()])
            for day, delay in days.items():
                corrected[day][pair] = delay._replace(seconds=delay.seconds - opening)
    return corrected


def _solve(delays: Delays, station: str) -> dict[date, Estimate]:
    days = sorted(delays)
    network = Network()
    solved = {day: network.solve(delays[day]) for day in days[:: ceil(len(days) / MOST_DAYS) or 1]}
    return {day: estimates[station] for day, estimates in solved.items() if station in estimates}


def _judge(remaining: dict[date, Estimate], span: tuple[date, date]) -> tuple[str, str]:
    """Return the verdict and the words for it. As for a defect, one bad day is not enough."""
    failed = [day for day, estimate in remaining.items() if estimate.verdict == FAILED]
    passed = [day for day, estimate in remaining.items() if estimate.verdict == PASSED]
    if len(failed) > 1:
        worst = max(failed, key=lambda day: abs(remaining[day].significant_error_s))
        return FAILED, (
            f"The correction is not borne out. With it, the stamps are over {LIMIT_S} s out from "
            f"{failed[0]}, and most on {worst}, by {remaining[worst].error_s:+.1f} s."
        )
    if not passed:
        return UNKNOWN, results.summarise(remaining).words if remaining else _NO_DELAYS
    held = f"the corrected stamps hold to {LIMIT_S} s from {passed[0]} to {passed[-1]}"
    # An error in the rate grows with time, and must have had the time to show.
    if failed or passed[-1] - passed[0] < 0.8 * (span[1] - span[0]):
        return (
            UNKNOWN,
            f"On {len(passed)} days, {held}. That is too little of the deployment to tell.",
        )
    return PASSED, f"The correction is borne out: {held}."
