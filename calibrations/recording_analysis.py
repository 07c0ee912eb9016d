"""Analysing recordings and keeping what comes of it, for the command, the upload and the API."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from django.db import transaction

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.models import Run
from arraycenter.output.shape import plain
from calibrations import response_files
from calibrations.analysis.measurement import KEYS, Measurement
from calibrations.derived_results import ResultDeriver
from calibrations.models import Analysis, Result
from calibrations.tolerance_checks import Judge, Rules
from monitoring.interruptions import log
from monitoring.models import Interruption, Origin
from stations.models import Channel, epoch_at

if TYPE_CHECKING:
    from calibrations.analysis.nominal import NominalResponse

File = tuple[str, bytes]
_COPIED = ("drive", "found_by", "reason", "polarity", "clipped", "response", "plot")


@dataclass(frozen=True)
class AnalysisRequest:
    method: str
    drives: Iterable[File]
    sensors: Iterable[File]
    responses: Sequence[File] = ()
    start: datetime | None = None
    end: datetime | None = None
    # Where to quote a band's gain, in place of the profile's period.
    period: float | None = None
    warnings: list[str] = field(default_factory=list)


def check(start: datetime | None, end: datetime | None, period: float | None) -> None:
    """Refuse a period outside 0.0001 to 100,000 seconds, and an end that is not after the start."""
    if period is not None and not 1e-4 <= period <= 1e5:
        raise FieldRefusal("period", "The period must be between 0.0001 and 100,000 seconds.")
    if start and end and end <= start:
        raise FieldRefusal("end", f"The end, {times.iso(end)}, must be after the start.")


def measure(
    request: AnalysisRequest, progress: Callable[[float, str], None] = lambda share, step: None
) -> list[Measurement]:
    """Return the measurements of a request's files, and store nothing.

    Damage to the files is added to the request's `warnings`.
    """
    from calibrations.analysis import pipeline, recordings

    check(request.start, request.end, request.period)
    progress(0, "Reading the recordings")
    drives = recordings.read(request.drives, request.warnings)
    sensors = recordings.read(request.sensors, request.warnings)
    rules, ids = Rules(), dict(Channel.objects.values_list("code", "pk"))

    def period(code: str, time: float) -> float | None:
        profile = rules.profile(ids[code], _time(time)) if code in ids else ""
        return request.period or rules.period(profile)

    task = pipeline.MeasurementTask(
        request.method,
        request.start.timestamp() if request.start else -math.inf,
        request.end.timestamp() if request.end else math.inf,
        period,
        _Responses(request).find,
    )
    return pipeline.measure(task, drives, sensors, progress)


class _Responses:
    """Nominal responses: from the files given, or else from the StationXML that was ingested."""

    def __init__(self, request: AnalysisRequest) -> None:
        from calibrations.analysis import nominal

        self.request = request
        self.given = [n for file in request.responses for n in nominal.read(*file)]
        if request.responses and not self.given:
            raise FieldRefusal(
                "response", "The response files hold no seismometer's poles and zeros."
            )
        # A sine needs a response only for its polarity, which is not worth reading them all for.
        self.unread = response_files.stationxml_files() if request.method != "sine" else []
        self.ingested: list[NominalResponse] = []

    def find(self, code: str, time: float) -> "NominalResponse | None":
        from calibrations.analysis import nominal

        if response := nominal.choose(self.given, code, time):
            return response
        # A maker's file for a model of sensor carries made-up codes.
        if len(self.given) == 1 and self.request.method != "side-by-side":
            return self.given[0]
        while not (response := nominal.choose(self.ingested, code, time)) and self.unread:
            source = self.unread.pop(0)
            try:
                self.ingested += nominal.read(source.name, source.path.read_bytes())
            except ValueError as error:
                self.request.warnings.append(str(error))
        warning = f"no response is given for {code}"
        if self.given and not response and warning not in self.request.warnings:
            self.request.warnings.append(warning)
        return response


@transaction.atomic
def store(outcomes: Sequence[Measurement], actor: Actor, run: Run | None = None) -> list[Analysis]:
    """Save an analysis for each measurement, with its results, and return the analyses.

    Analysing a calibration again replaces what it gave before.
    """
    judge = Judge()
    channels = {channel.code: channel for channel in Channel.objects.select_related("station")}
    stored_by_code = _overlapping(outcomes)
    deriver = ResultDeriver(
        judge, (channels[o.channel].pk for o in outcomes if o.channel in channels)
    )
    analyses, derived = [], []
    for outcome in outcomes:
        analysis = _record(outcome, stored_by_code[outcome.channel])
        analysis.channel = channels.get(outcome.channel)
        analysis.actor, analysis.run, analysis.analysed = actor.name, run, times.now()
        derived.append((analysis, deriver.figures(analysis)))
        if analysis.pk:
            analysis.save()
        analyses.append(analysis)
    Analysis.objects.bulk_create([a for a in analyses if not a.pk], batch_size=100)
    deriver.store(derived, actor)
    _log_interruptions(analyses, channels.values(), judge, actor)
    return analyses


def _overlapping(outcomes: Sequence[Measurement]) -> dict[str, list[Analysis]]:
    """Return, by channel code, the stored analyses of the same method and span of time."""
    first, last = _time(min(o.start for o in outcomes)), _time(max(o.end for o in outcomes))
    stored_by_code: dict[str, list[Analysis]] = defaultdict(list)
    for old in Analysis.objects.filter(method=outcomes[0].method, start__lte=last, end__gte=first):
        stored_by_code[old.code].append(old)
    return stored_by_code


def _record(outcome: Measurement, stored: list[Analysis]) -> Analysis:
    """Return the measurement as an analysis, which is a stored one if that is of the same run.

    A poor second look never displaces a good first one, since results rest on that.
    """
    start, end = (
        _time(round(outcome.start)),
        _time(max(round(outcome.end), round(outcome.start) + 1)),
    )
    analysis = Analysis(code=outcome.channel, method=outcome.method, start=start)
    for old in sorted(stored, key=lambda old: bool(old.reason)):
        shorter = min(end - start, old.end - old.start)
        same_run = min(end, old.end) - max(start, old.start) > shorter / 2
        if same_run and (old.reason or not outcome.reason):
            stored.remove(old)
            analysis = old
            # The time is part of its results' key.
            analysis.start = start if old.reason else old.start
            break
    for name in _COPIED:
        setattr(analysis, name, getattr(outcome, name))
    analysis.values, analysis.uncertainty = dict(outcome.values), dict(outcome.uncertainty)
    analysis.end, analysis.notes = end, list(outcome.notes)
    analysis.baseline_request = ""
    return analysis


def _log_interruptions(
    analyses: Sequence[Analysis], channels: Iterable[Channel], rules: Rules, actor: Actor
) -> None:
    """Log the time of the calibrations as interruptions, unless the log covers it already."""
    by_station: dict[int, list[int]] = defaultdict(list)
    for channel in channels:
        by_station[channel.station_id].append(channel.pk)
    logged = _logged_calibrations(analyses)
    entries = []
    for (station_id, system, start, end), driven in _driven_together(analyses, rules).items():
        running = _running(by_station[station_id], system, start, rules)
        for entry in _entries_for(driven, running, system):
            entry.start, entry.end = start, end
            entry.cause = "calibration"
            entry.origin = Origin.RECORDING
            entry.note = f"Found in the recordings: {analyses[0].method}."
            if not any(_covers(old, entry, system) for old in logged[station_id]):
                logged[station_id].append(entry)
                entries.append(entry)
    for first in range(0, len(entries), log.MOST_AT_ONCE):
        log.save_all(entries[first : first + log.MOST_AT_ONCE], actor)


def _driven_together(
    analyses: Sequence[Analysis], rules: Rules
) -> dict[tuple[int, str, datetime, datetime], list[Channel]]:
    """Return the channels that were driven, by station, system, start and end."""
    groups: dict[tuple[int, str, datetime, datetime], list[Channel]] = defaultdict(list)
    for analysis in analyses:
        was_driven = analysis.method != "side-by-side" and (
            analysis.found_by or not analysis.reason
        )
        channel = analysis.channel
        if not was_driven or channel is None:
            continue
        if epoch := epoch_at(rules.epochs[channel.pk], analysis.start):
            groups[channel.station_id, epoch.system, analysis.start, analysis.end].append(channel)
    return groups


def _logged_calibrations(analyses: Sequence[Analysis]) -> dict[int, list[Interruption]]:
    """Return, by station, the calibrations in the log that touch the time of these analyses."""
    first = min(analysis.start for analysis in analyses)
    last = max(analysis.end for analysis in analyses)
    stored = Interruption.objects.filter(cause="calibration", start__lt=last).exclude(end__lt=first)
    logged: dict[int, list[Interruption]] = defaultdict(list)
    for entry in stored:
        logged[entry.station_id].append(entry)
    return logged


def _running(channel_ids: list[int], system: str, time: datetime, rules: Rules) -> set[int]:
    """Return those of the channels that were running at a time, as part of this system."""
    running = set()
    for channel_id in channel_ids:
        epoch = epoch_at(rules.epochs[channel_id], time)
        if epoch and epoch.system == system and epoch.distance(time) < 0:
            running.add(channel_id)
    return running


def _entries_for(driven: list[Channel], running: set[int], system: str) -> list[Interruption]:
    """Return one entry for the system if all its channels were driven, and else one for each."""
    station = driven[0].station
    if len(running) > 1 and running <= {channel.pk for channel in driven}:
        return [Interruption(station=station, channel=None, system=system)]
    return [Interruption(station=station, channel=channel, system="") for channel in driven]


def _covers(old: Interruption, new: Interruption, system: str) -> bool:
    """Return whether a logged interruption already accounts for a new one, nearly or wholly."""
    if old.channel_id not in (None, new.channel_id) or old.system not in ("", system):
        return False
    end = new.end or new.start
    slack = max((end - new.start) / 20, timedelta(seconds=2))
    if (old.start, old.channel_id, old.system) == (new.start, new.channel_id, new.system):
        return True
    reaches = old.end is None or (old.end > new.start and old.end >= end - slack)
    return reaches and old.start < end and old.start <= new.start + slack


def as_json(analysis: Analysis, results: Iterable[Result]) -> dict[str, Any]:
    shown = ("quantity", "value", "uncertainty", "unit", "low", "high", "verdict")
    return {
        "method": analysis.method,
        "channel": analysis.code,
        "drive": analysis.drive,
        "start": plain(analysis.start),
        "end": plain(analysis.end),
        "found_by": analysis.found_by or None,
        "conclusive": not analysis.reason,
        "reason": analysis.reason or None,
        **dict.fromkeys(KEYS[analysis.method]),
        **analysis.values,
        "uncertainty": analysis.uncertainty,
        "polarity": analysis.polarity,
        "clipped": analysis.clipped,
        "notes": analysis.notes,
        "results": [{name: getattr(result, name) for name in shown} for result in results],
        **({"response": analysis.response} if analysis.method in ("prbs", "side-by-side") else {}),
    }


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
