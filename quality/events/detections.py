"""Keeping what checks find, so that one arrival counts once for each channel."""

from datetime import timedelta

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.locks import Lock, acquire_lock
from quality import findings
from quality.events import channel_history, sites
from quality.events.analysis.results import EventResult, Reading
from quality.events.channel_history import VERDICTS
from quality.models import ChannelResult, Detection, Verdict
from waveforms import spans

# Checks of one channel or group that are closer than this are of the same arrival.
SAME_ARRIVAL = timedelta(seconds=60)
_POLARITIES = {
    True: ChannelResult.Polarity.NORMAL,
    False: ChannelResult.Polarity.REVERSED,
    None: ChannelResult.Polarity.UNKNOWN,
}
# Of the ways in which one arrival was found, the first of these is recorded. So a detection that
# is said to be found by a catalogue has no other reason to be kept.
_PRECEDENCE = [
    Detection.FoundBy.TRIGGER.value,
    Detection.FoundBy.TIME.value,
    Detection.FoundBy.FILES.value,
    Detection.FoundBy.CATALOGUE.value,
]


def unsaved(outcome: EventResult, found_by: str) -> tuple[Detection, list[ChannelResult]]:
    """Return the rows for an event check's outcome, judged against the history but not stored."""
    detection, results = _rows(outcome, found_by)
    channel_history.judge(detection, results)
    return detection, results


def _rows(outcome: EventResult, found_by: str) -> tuple[Detection, list[ChannelResult]]:
    groups = sorted(set(sites.groups(reading.channel for reading in outcome.readings).values()))
    detection = Detection(
        time=spans.moment(round(outcome.time * 100) * 10_000),
        group=", ".join(groups)[:100],
        found_by=found_by,
        back_azimuth=outcome.back_azimuth,
        slowness=outcome.slowness,
        coherence=outcome.coherence,
        notes=outcome.notes,
        section=outcome.sections,
    )
    return detection, [_result(detection, reading, outcome.time) for reading in outcome.readings]


def _result(detection: Detection, reading: Reading, time: float) -> ChannelResult:
    return ChannelResult(
        detection=detection,
        channel=reading.channel,
        polarity=_POLARITIES[reading.polarity_ok],
        amplitude_ratio=reading.amplitude_ratio,
        time_residual_s=reading.time_residual_s,
        correlation=reading.correlation,
        polarity_verdict=VERDICTS[reading.polarity_ok],
        amplitude_verdict=VERDICTS[reading.amplitude_ok],
        timing_verdict=VERDICTS[reading.timing_ok],
        amplitude_limit=reading.amplitude_limit,
        timing_limit_s=reading.timing_limit_s,
        note=" ".join(reading.notes)[:200],
        measurements=channel_history.measurements_of(reading, time),
    )


@transaction.atomic
def store(outcome: EventResult, found_by: str) -> Detection:
    """Store an event check's results, bring the findings up to date, and return the detection.

    The results replace what their channels had on this arrival, unless this check missed the
    arrival. The findings read the `ChannelResult` rows through `quality.evidence.observations`.
    """
    acquire_lock(Lock.DETECTIONS)
    detection, results = _rows(outcome, found_by)
    channels = [result.channel for result in results]
    since = detection.time - SAME_ARRIVAL
    near = Detection.objects.filter(time__range=(since, detection.time + SAME_ARRIVAL))
    replaced = ChannelResult.objects.filter(detection__in=near, channel__in=channels)
    if detection.coherence is None:
        seen = replaced.exclude(detection__coherence=None)
        if not outcome.seen:
            seen |= replaced.filter(amplitude_verdict=Verdict.PASSED)
        if better := near.filter(pk__in=seen.values("detection")).first():
            return better
    groups = {detection.group, *replaced.values_list("detection__group", flat=True)}
    if earlier := near.filter(group=detection.group).first():
        _continue(earlier, detection)
    detection.save()
    replaced.delete()
    ChannelResult.objects.bulk_create(results)
    for emptied in near.filter(results=None):
        detection.quakes.add(*emptied.quakes.all())
        emptied.delete()
    changed = channel_history.judge_again(groups, since)
    findings.reconsider(changed.union(detection.results.values_list("channel", flat=True)))
    return detection


def _continue(earlier: Detection, later: Detection) -> None:
    """Give the later detection the earlier one's row, and what only the earlier one knew."""
    later.pk = earlier.pk
    later.found_by = min(earlier.found_by, later.found_by, key=_PRECEDENCE.index)
    drawn = {section["family"] for section in later.section}
    later.section = later.section + [s for s in earlier.section if s["family"] not in drawn]
    if later.slowness is None:
        later.back_azimuth, later.slowness = earlier.back_azimuth, earlier.slowness
    if later.coherence is None:
        later.time, later.coherence = earlier.time, earlier.coherence


@transaction.atomic
def delete(detection: Detection, actor: Actor) -> None:
    """Delete a detection, and withdraw what its results did to findings and defects."""
    acquire_lock(Lock.DETECTIONS)
    channels = list(detection.results.values_list("channel", flat=True))
    detection.section = []  # The history has no use for the traces.
    history.delete(detection, actor)
    changed = channel_history.judge_again([detection.group], detection.time)
    findings.reconsider(changed.union(channels))


@transaction.atomic
def withdraw_uncatalogued() -> None:
    """Remove what only a catalogue found, where its earthquake has gone or is now elsewhere."""
    acquire_lock(Lock.DETECTIONS)
    orphans = Detection.objects.filter(found_by=Detection.FoundBy.CATALOGUE, quakes=None)
    results = ChannelResult.objects.filter(detection__in=orphans)
    if channels := set(results.values_list("channel", flat=True)):
        groups, times = zip(*orphans.values_list("group", "time"), strict=True)
        orphans.only("pk").delete()
        findings.reconsider(channels | channel_history.judge_again(groups, min(times)))
