"""The verdicts that a station's stored bearings give, and handing them to the findings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction
from django.urls import reverse

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from quality import check_results, disturbances, evidence
from quality.failure_episodes import SLACK
from quality.models import CheckResult, Quake, QuakeBearings
from quality.orientation.analysis import verdicts
from quality.orientation.analysis.bearings import Bearing
from quality.orientation.analysis.sensors import Sensor
from quality.orientation.analysis.verdicts import FAILED, PASSED, UNKNOWN, Fault, Orientation
from quality.orientation.archive import StationArchive
from waveforms import spans
from waveforms.spans import SECOND

QUANTITY = CheckResult.Quantity.ORIENTATION
# An earthquake's P wave is checked for its polarity within this time of its origin.
_TRAVEL = timedelta(minutes=25)


@dataclass(frozen=True)
class SensorHistory:
    """A sensor as it is stated today, and its verdicts in order of time. There is at least one."""

    sensor: Sensor
    periods: list[Orientation]

    @property
    def latest(self) -> Orientation:
        return self.periods[-1]


def histories(station: StationArchive) -> list[SensorHistory]:
    """Return the verdicts on each of a station's sensors that has three components."""
    rows = list(QuakeBearings.objects.filter(station=station.station).order_by("pk"))
    sensors = station.inventory.sensors_at(station.rates, times.now().timestamp())
    disturbed = disturbances.disturbed_times(station.channel_ids.values())
    found = []
    for sensor in (each for each in sensors if each.whole):
        own = [row for row in rows if row.channel == sensor.code]
        work = [span for code in sensor.codes for span in disturbed[station.channel_ids[code]]]
        measured = [
            (station.inventory.at(sensor, bearing.time).stated, bearing)
            for bearing in (Bearing(**fields) for row in own for fields in row.bearings)
            if not any(start <= bearing.time * SECOND < end for start, end in work)
        ]
        unknown = [] if measured else [Orientation(sensor.stated, words=_wanted(sensor, own))]
        found.append(SensorHistory(sensor, unknown or verdicts.judge_history(measured)))
    return found


def _wanted(sensor: Sensor, rows: list[QuakeBearings]) -> str:
    """Return what a sensor without any bearing is waiting for."""
    if sensor.position is None:
        return "The inventory does not say where it is."
    if notes := Counter(row.note for row in rows if row.note):
        return f"No earthquake has given a direction. {notes.most_common(1)[0][0]}"
    if not Quake.objects.exists():
        return "It takes a catalogue: import earthquakes, or follow an event service."
    return "It waits for the scanned waveforms of a large enough earthquake in the catalogue."


@transaction.atomic
def store(station: StationArchive) -> None:
    """Make the station's stored results agree with its bearings and its inventory."""
    acquire_lock(Lock.DEFECTS)
    results = {
        (result.channel_id, result.time): result
        for history in histories(station)
        for period in history.periods
        for result in _results(station, history.sensor, period)
    }
    check_results.store(QUANTITY, list(station.channel_ids.values()), results.values())


def _results(station: StationArchive, sensor: Sensor, found: Orientation) -> Iterator[CheckResult]:
    """Yield a period's verdict on each horizontal, at each earthquake that it rests on."""
    if found.fit is None or found.deviation is None:
        return
    vertical = vertical_verdict(station, sensor, found)
    link = f"{reverse('channel-status', args=[station.station])}#orientation"
    for index, code in enumerate(sensor.codes[1:]):
        verdict, conclusive = found.of_horizontal(index)
        if found.fault == Fault.HALF_TURN:
            verdict = UNKNOWN if vertical == FAILED else verdict
            conclusive = conclusive and vertical == PASSED
        for time in found.fit.times:
            yield CheckResult(
                channel_id=station.channel_ids[code],
                time=spans.from_seconds(time),
                verdict=verdict,
                value=round(found.deviation_of(index), 1),
                low=-verdicts.TOLERANCE,
                high=verdicts.TOLERANCE,
                unit="°",
                words=words(found, vertical),
                link=link,
                conclusive=conclusive,
            )


def vertical_verdict(station: StationArchive, sensor: Sensor, found: Orientation) -> str:
    """Return what the event checks said of the vertical's polarity while a half turn was seen.

    They compare it with other stations, and so can tell what one station can't.
    """
    if found.fault != Fault.HALF_TURN or found.fit is None:
        return UNKNOWN
    key = station.channel_ids[sensor.codes[0]], "polarity"
    first = spans.from_seconds(found.fit.times[0]) - SLACK
    last = spans.from_seconds(found.fit.times[-1]) + _TRAVEL
    check = evidence.latest(evidence.observations([key])[key], first, last)
    return check.state if check else UNKNOWN


def words(found: Orientation, vertical: str) -> str:
    """Return what a period showed, with what other stations add about the vertical."""
    added = {
        PASSED: " Against other stations the vertical is upright, so it is the horizontals.",
        FAILED: " Against other stations the vertical is reversed, so the horizontals are sound.",
    }
    return found.words + added.get(vertical, "")
