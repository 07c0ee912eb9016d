"""Recordings sent by a page or the API. They are analysed on the long queue."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.conf import settings
from django.urls import reverse

from arraycenter import runs, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.intake import staging
from arraycenter.models import Run
from calibrations import calibrating

_FILES = ("drive", "sensor", "response")


def start(given: Mapping[str, Any], actor: Actor) -> Run:
    """`given` has the method, lists of uploaded files, and any start, end and period."""
    calibrating.check(given.get("start"), given.get("end"), given.get("period"))
    for name in _FILES:
        for file in given.get(name) or ():
            if file.size > settings.MAX_FILE_BYTES:
                most = settings.MAX_FILE_BYTES >> 20
                raise FieldRefusal(name, f"{quoted(file.name)} is larger than {most} MB: split it")
    return runs.start(
        "calibrate",
        f"Analysing a {given['method']} calibration",
        actor,
        method=given["method"],
        files={
            name: [(quoted(file.name), staging.put(file.read())) for file in given.get(name) or ()]
            for name in _FILES
        },
        window=[times.iso(given[edge]) if given.get(edge) else None for edge in ("start", "end")],
        period=given.get("period"),
    )


def carry_out(
    progress: runs.Progress,
    method: str,
    files: dict[str, list[list[str]]],
    window: list[str | None],
    period: float | None,
) -> str:
    def staged(name: str) -> Iterator[calibrating.File]:
        return ((label, staging.get(ticket)) for label, ticket in files[name])

    first, last = (times.parse_time(edge) if edge else None for edge in window)
    request = calibrating.Request(
        method, staged("drive"), staged("sensor"), list(staged("response")), first, last, period
    )
    outcomes = calibrating.measure(request, progress)
    for outcome in outcomes:
        outcome.notes += [f"Warning: {warning}." for warning in request.warnings[:5]]
    analyses = calibrating.store(outcomes, progress.actor, progress.run)
    if len(analyses) == 1:
        return analyses[0].get_absolute_url()
    return f"{reverse('calibration-analyses')}?run={progress.run.pk}"
