"""Recordings sent by a page or the API. They are analysed on the long queue."""

from collections.abc import Mapping
from typing import Any

from django.urls import reverse

from arraycenter import runs, times
from arraycenter.accounts.roles import Actor
from arraycenter.models import Run
from arraycenter.web.uploads import HeldFile, hold, read
from calibrations import recording_analysis, tasks


def start(given: Mapping[str, Any], actor: Actor) -> Run:
    """Queue the analysis of uploaded recordings, and return its run.

    `given` has the method, lists of uploaded files, and any start, end and period.
    """
    recording_analysis.check(given.get("start"), given.get("end"), given.get("period"))
    return tasks.calibrate.start(
        f"Analysing a {given['method']} calibration",
        actor,
        method=given["method"],
        files=hold(given, "drive", "sensor", "response"),
        window=[times.iso(given[edge]) if given.get(edge) else None for edge in ("start", "end")],
        period=given.get("period"),
    )


def carry_out(
    progress: runs.Progress,
    method: str,
    files: dict[str, HeldFile],
    window: list[str | None],
    period: float | None,
) -> str:
    first, last = (times.parse_time(edge) if edge else None for edge in window)
    drives, sensors, responses = (read(files[name]) for name in ("drive", "sensor", "response"))
    request = recording_analysis.AnalysisRequest(
        method, drives, sensors, list(responses), first, last, period
    )
    outcomes = recording_analysis.measure(request, progress)
    for outcome in outcomes:
        outcome.notes += [f"Warning: {warning}." for warning in request.warnings[:5]]
    analyses = recording_analysis.store(outcomes, progress.actor, progress.run)
    if len(analyses) == 1:
        return analyses[0].get_absolute_url()
    return f"{reverse('calibration-analyses')}?run={progress.run.pk}"
