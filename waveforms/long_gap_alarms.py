"""The warning for a station that has a long gap which no entry of the log explains.

A gap that is still going on is left to the alarms for late data. It counts here once it has ended.
"""

from datetime import datetime, timedelta

from django.db.models import F, QuerySet

from arraycenter import preferences, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from monitoring.alarms import external_alarms
from monitoring.models import Alarm, Severity
from stations.models import Station
from waveforms import expected_epochs, measured_time, spans, unexplained_gaps
from waveforms.live.latency import describe_channels
from waveforms.models import Gap
from waveforms.spans import FOREVER, SECOND
from waveforms.unexplained_gaps import ChannelGap, Outage

METRIC = "unexplained_gap"
USUAL_MINUTES = 60
MOST_MINUTES = 43_200
# Gaps raise the alarm for this long after they end. Once raised, it waits for their explanation.
LOOK_BACK = timedelta(days=30)
# A gap that is older than this when it is found is backfill: it is shown, and wakes nobody.
WORTH_A_MESSAGE = timedelta(days=7)
# A station that has just come back is often still sending what it missed.
TIME_TO_BACKFILL = timedelta(minutes=30)
_PREFERENCE = "long-gap-minutes"


def limit_minutes() -> int | None:
    """Return the length beyond which a gap raises the alarm, or None if none does."""
    return preferences.get(_PREFERENCE, USUAL_MINUTES) or None


def set_limit(minutes: int | None, actor: Actor) -> None:
    if minutes is not None and not 1 <= minutes <= MOST_MINUTES:
        raise FieldRefusal(
            "minutes", f"give 1 to {MOST_MINUTES:,} minutes, or nothing for no alarm"
        )
    preferences.choose(_PREFERENCE, minutes or 0, actor)
    review()


def review(stations: QuerySet[Station] | None = None) -> None:
    """Raise, reword and clear the alarms of these stations, by default of all."""
    stations = Station.objects.all() if stations is None else stations
    now = times.now()
    open_alarms = Alarm.objects.filter(closed=None, metric=METRIC, station__in=stations)
    raised = {alarm.station.code: alarm for alarm in open_alarms.select_related("station")}
    earliest = min([now, *(alarm.opened for alarm in raised.values())]) - LOOK_BACK
    by_station = long_outages(stations, earliest, now)
    for station in Station.objects.filter(code__in=[*by_station, *raised]):
        alarm = raised.get(station.code)
        since = (alarm.opened if alarm else now) - LOOK_BACK
        outages = [outage for outage in by_station.get(station.code, []) if outage.end > since]
        if outages:
            _raise(station, alarm, outages, now)
        elif alarm and _was_filled(station, since):
            external_alarms.clear_alarm(station, METRIC)
        elif alarm:
            # The gap is still there, explained or no longer counted, so nothing has recovered.
            external_alarms.withdraw_alarm(station, METRIC)


def _was_filled(station: Station, since: datetime) -> bool:
    """Return whether the station's data has no long gap left that ended after this time."""
    minutes = limit_minutes()
    if minutes is None:
        return False
    left = _gaps_longer_than(minutes * 60 * SECOND, spans.micros(since))
    return not left.filter(stream__station=station.code).exists()


def _gaps_longer_than(length: int, since: int) -> QuerySet[Gap]:
    """Return the gaps of more than this length, with data on both sides, that end after `since`."""
    return Gap.objects.filter(
        start__gt=-FOREVER, start__lt=F("end") - length, end__gt=since, end__lt=FOREVER
    )


def long_outages(
    stations: QuerySet[Station], since: datetime, now: datetime
) -> dict[str, list[Outage]]:
    """Return, by station, the long unexplained gaps that ended after `since`, the oldest first."""
    minutes = limit_minutes()
    if minutes is None:
        return {}
    shortest = minutes * 60 * SECOND
    period = spans.between(since, now)
    # Holding gaps against the log is slow, and few stations have a long one.
    long_gaps = _gaps_longer_than(shortest, period[0])
    running = expected_epochs.running_epochs(stations, now).values("channel__station")
    suspects = Station.objects.filter(pk__in=running, code__in=long_gaps.values("stream__station"))
    first_samples = dict(measured_time.streams_of(suspects).values_list("code", "first"))
    settled = spans.micros(now - TIME_TO_BACKFILL)

    def counts(piece: ChannelGap) -> bool:
        # The hours before a channel's very first sample are where the archive begins.
        before_any_data = piece.end <= (first_samples.get(piece.channel) or FOREVER)
        is_over = not piece.ongoing and piece.end <= settled
        return is_over and not before_any_data and piece.end - piece.start > shortest

    by_station: dict[str, list[Outage]] = {}
    for station, pieces in unexplained_gaps.unexplained(suspects, period).items():
        by_station[station] = unexplained_gaps.merge(
            station, [piece for piece in pieces if counts(piece)]
        )
    return by_station


def _raise(station: Station, alarm: Alarm | None, outages: list[Outage], now: datetime) -> None:
    latest = max(outages, key=lambda outage: outage.end)
    reason = _describe(latest, others=len(outages) - 1)
    if alarm is None or alarm.reason != reason:
        is_recent = now - latest.end < WORTH_A_MESSAGE
        external_alarms.raise_alarm(station, METRIC, Severity.WARNING, reason, announce=is_recent)


def _describe(latest: Outage, others: int) -> str:
    length = times.describe(latest.end - latest.start)
    reason = (
        f"Unexplained gap of {length} from {latest.start:%Y-%m-%d %H:%M} UTC "
        f"on {describe_channels(latest.channels)}"
    )
    return f"{reason}, and {others:,} more before it" if others else reason
