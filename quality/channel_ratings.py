"""Each channel rated on seven counts, by the latest evidence for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from arraycenter import times
from arraycenter.output.shape import Column, Table
from calibrations.models import Analysis, Result
from monitoring.models import Defect
from quality import episode_ends, evidence
from quality.evidence import Key
from quality.models import Finding, NoiseDay
from quality.seismic_channels import NOT_SEISMIC
from stations.epoch_dates import not_ended
from stations.models import Channel, Epoch, Expectation

SATISFACTORY, UNSATISFACTORY, UNTESTED = STATES = ("satisfactory", "unsatisfactory", "untested")
# The quantities behind each count.
COUNTS = {
    "calibration_response": ("sensitivity", "gain_change"),
    "natural_frequency": ("natural_frequency", "free_period"),
    "frequency_response": ("damping", "frequency_response"),
    "polarity": ("polarity", "relative_polarity"),
    "amplitude": ("amplitude", "relative_gain", "gain"),
    "timing": ("timing", "clock"),
    "noise": evidence.DAILY,
}
_ON_EVENTS = "an earthquake that the station's array records"
# What would give an untested count a rating.
NEEDS = {
    "calibration_response": "a calibration, and a tolerance for its sensitivity",
    "natural_frequency": "a measured natural frequency or free period, and its tolerance",
    "frequency_response": "a measured damping and its tolerance, or a broadband calibration",
    "polarity": _ON_EVENTS,
    "amplitude": _ON_EVENTS,
    "timing": f"three days of data beside a neighbour's, or {_ON_EVENTS}",
    "noise": "a recent day whose noise could be compared with something",
}
# A day that passed stops counting once the channel's days have gone on this long without another.
DAILY_PASS_LASTS = timedelta(days=30)
# How far a measured response may depart from the nominal, beyond its uncertainty.
DEPARTURE_PCT = 10
_QUANTITIES = [quantity for quantities in COUNTS.values() for quantity in quantities]


@dataclass(frozen=True)
class Rating:
    """A channel's state on one count. `suspicion` marks a failure that is not a defect."""

    state: str = UNTESTED
    time: datetime | None = None
    evidence: str = ""
    suspicion: bool = False


def rated_channels() -> QuerySet[Channel]:
    """Return the channels that record the ground.

    Closed ones count only at a station that has no other.
    """
    seismic = Epoch.objects.exclude(system__in=NOT_SEISMIC)
    seismic = seismic.exclude(channel__expectation=Expectation.NOT_RECORDED)
    running = seismic & not_ended(times.now())
    same_channel = Q(channel=OuterRef("pk"))
    same_station = Q(channel__station=OuterRef("station"))
    return Channel.objects.filter(
        Exists(running.filter(same_channel))
        | (Exists(seismic.filter(same_channel)) & ~Exists(running.filter(same_station)))
    )


def ratings(channels: Sequence[Channel]) -> list[dict[str, Any]]:
    """Return a row for each channel: its code under `channel`, and a `Rating` under each count."""
    ids = [channel.pk for channel in channels]
    latest: dict[Key, Rating] = {}
    for source in (_calibrations, _recordings, _checks):
        for key, rating in source(ids):
            if key not in latest or _timestamp(rating) >= _timestamp(latest[key]):
                latest[key] = rating
    _apply_defects(ids, latest)
    return [
        {"channel": channel.code}
        | {
            count: _worst([latest[channel.pk, q] for q in quantities if (channel.pk, q) in latest])
            for count, quantities in COUNTS.items()
        }
        for channel in channels
    ]


def table(rows: list[dict[str, Any]]) -> Table:
    """Return the ratings for export: each count's state, and then the time of its evidence."""
    states = (Column(count, kind="state", source=_field(count, "state")) for count in COUNTS)
    dates = (Column(f"{c}_time", kind="time", source=_field(c, "time")) for c in COUNTS)
    channel = Column("channel", source=lambda row: row["channel"])
    return Table.from_records(
        rows, channel, *states, *dates, key="channel_status", title="Channel status"
    )


def _field(count: str, name: str) -> Any:
    return lambda row: getattr(row[count], name)


def _timestamp(rating: Rating) -> float:
    return rating.time.timestamp() if rating.time else 0


def _worst(ratings: list[Rating]) -> Rating:
    """Return the worst rating: a defect, else a suspicion, else the latest pass."""
    return max(
        ratings,
        key=lambda r: (r.state == UNSATISFACTORY, not r.suspicion, _timestamp(r)),
        default=Rating(),
    )


def _rating(passed: bool, time: datetime, link: str) -> Rating:
    return Rating(SATISFACTORY if passed else UNSATISFACTORY, time, link, not passed)


def _calibrations(ids: list[int]) -> Iterator[tuple[Key, Rating]]:
    """Yield a rating from the latest judged calibration result of each channel and quantity."""
    judged = Result.objects.filter(channel__in=ids, quantity__in=_QUANTITIES).exclude(within=None)
    last = judged.values_list("channel", "quantity").annotate(last=Max("time")).order_by()
    latest_times = set(last)
    for result in judged.filter(time__in={time for *_, time in latest_times}):
        key = result.channel_id, result.quantity
        if (*key, result.time) not in latest_times:
            continue
        if result.verdict == "adjusted" and result.after is None:
            # It was found outside its tolerance, and nothing was measured after the adjustment.
            yield key, Rating(UNTESTED, result.time, result.get_absolute_url())
        else:
            yield key, _rating(result.verdict != "outside", result.time, result.get_absolute_url())


def _recordings(ids: list[int]) -> Iterator[tuple[Key, Rating]]:
    """Yield ratings of polarity and frequency response from analysed calibration recordings."""
    voided = Result.everything.filter(analysis=OuterRef("pk")).exclude(voided="")
    informative = ~Q(polarity="unknown") | Q(values__has_key="departure_pct")
    analyses = Analysis.objects.filter(informative, ~Exists(voided), channel__in=ids, reason="")
    for analysis in analyses.defer("plot", "response", "notes").iterator():
        channel, time_and_link = (
            analysis.channel_id or 0,
            (analysis.start, analysis.get_absolute_url()),
        )
        if analysis.polarity != "unknown":
            yield (channel, "polarity"), _rating(analysis.polarity == "normal", *time_and_link)
        if (departure := analysis.values.get("departure_pct")) is not None:
            excess = abs(departure) - analysis.uncertainty.get("departure_pct", 0)
            yield (channel, "frequency_response"), _rating(excess <= DEPARTURE_PCT, *time_and_link)


def _checks(ids: list[int]) -> Iterator[tuple[Key, Rating]]:
    """Yield ratings from the noise and event checks.

    Dismissed failures don't count. Any other failure links to its finding.
    """
    closed = episode_ends.closings(ids)
    candidates = Finding.objects.filter(Q(ended=None) | Q(channel__in=closed), channel__in=ids)
    open_findings = {
        (finding.channel_id, finding.quantity): finding
        for finding in candidates.exclude(state=Finding.State.DISMISSED)
        if finding.ended in (None, closed.get(finding.channel_id))
    }
    days = NoiseDay.objects.filter(channel__in=ids).order_by()
    last_days = dict(days.values_list("channel").annotate(last=Max("date")))
    for key, observation in evidence.last_passes(ids).items():
        channel, quantity = key
        if (
            quantity in evidence.DAILY
            and last_days[channel] - observation.time.date() > DAILY_PASS_LASTS
        ):
            continue
        if key not in open_findings:
            yield key, _rating(True, observation.time, observation.link)
    for key, finding in open_findings.items():
        link = finding.get_absolute_url()
        yield key, Rating(UNSATISFACTORY, finding.last, link, suspicion=finding.may_confirm)


def _apply_defects(ids: list[int], latest: dict[Key, Rating]) -> None:
    """Change the ratings in `latest` to agree with the channels' defects.

    An open defect makes a rating unsatisfactory. One that a person closed makes it satisfactory,
    unless there is later evidence.
    """
    defects = Defect.objects.filter(channel__in=ids, quantity__in=_QUANTITIES)
    for defect in defects.select_related("channel").order_by("opened"):
        key = defect.channel_id, defect.quantity
        rating = latest.get(key, Rating())
        if defect.closed is None and rating.state == UNSATISFACTORY:
            latest[key] = replace(rating, suspicion=False)
        elif defect.closed is None:
            latest[key] = Rating(UNSATISFACTORY, defect.opened, defect.get_absolute_url())
        elif defect.closing_reason and defect.closed.timestamp() >= _timestamp(rating):
            latest[key] = Rating(SATISFACTORY, defect.closed, defect.get_absolute_url())
