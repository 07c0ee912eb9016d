"""Checks that a person or a program asks for. They are carried out on the long queue."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from arraycenter import runs, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.models import Run
from arraycenter.web import uploads
from quality import tasks
from quality.events import array_checks, daily_search, detections
from quality.events.analysis.trace_alignment import MIN_ELEMENTS
from quality.models import Detection
from waveforms import spans
from waveforms.spans import DAY, SECOND

_NO_DATA = f"No scanned archive holds {MIN_ELEMENTS} channels of {{}} at that time."


def start(given: Mapping[str, Any], actor: Actor) -> Run:
    """Start a check of uploaded files or of the archive, and return its run.

    `given` has a `time`, and either `waveforms` and `inventory` or `group` and `whole_day`.
    """
    time = given["time"]
    title = f"Checking the arrival at {time:%Y-%m-%d %H:%M:%S} UTC"
    if given.get("waveforms"):
        for name in ("group", "whole_day"):
            if given.get(name):
                raise FieldRefusal(name, "this is for the archive, and not for files")
        files = uploads.hold(given, "waveforms", "inventory")
        return tasks.check_files.start(
            title, actor, times.iso(time), files["waveforms"], files["inventory"]
        )
    if given.get("inventory"):
        raise FieldRefusal("inventory", "this goes with files; the archive uses the stored one")
    group = given.get("group") or ""
    if given.get("whole_day"):
        groups = _groups_with_data(group, spans.midnight(time.date()) / SECOND, DAY / SECOND)
        day = time.date().isoformat()
        return tasks.search_day_on_request.start(
            f"Searching {day} for arrivals", actor, day=day, groups=groups
        )
    groups = _groups_with_data(group, time.timestamp(), 1.0)
    return tasks.check_time.start(title, actor, time=times.iso(time), groups=groups)


def _groups_with_data(group: str, first: float, seconds: float) -> list[str]:
    """Return this group, or every one, that has enough channels with data. Refuse if none has."""
    arrays = array_checks.arrays()
    if group:
        if group not in arrays:
            raise FieldRefusal("group", f"no group or network {quoted(group)} has enough waveforms")
        arrays = {group: arrays[group]}
    groups = [
        name
        for name, channels in arrays.items()
        if len(array_checks.with_data(channels, first, first + seconds)) >= MIN_ELEMENTS
    ]
    if not groups:
        raise FieldRefusal("time", _NO_DATA.format(group or "one array"))
    return groups


def check_files(
    progress: runs.Progress, time: str, waveforms: uploads.HeldFile, inventory: uploads.HeldFile
) -> str:
    """Check uploaded files, and return the address of the detection."""
    outcome = array_checks.on_files(
        lambda: uploads.read(waveforms), times.parse_time(time), list(uploads.read(inventory))
    )
    return detections.store(outcome, Detection.FoundBy.FILES).get_absolute_url()


def check_time(progress: runs.Progress, time: str, groups: list[str]) -> str:
    """Check each group at a time, and return the address of the detection or of their list."""
    arrays, moment = array_checks.arrays(), times.parse_time(time)
    stored = []
    for done, group in enumerate(groups):
        progress(done / len(groups), group)
        if outcome := array_checks.on_archive(arrays.get(group, []), moment.timestamp()):
            stored.append(detections.store(outcome, Detection.FoundBy.TIME))
    if not stored:
        raise Refusal(_NO_DATA.format("one array"))
    if len(stored) == 1:
        return stored[0].get_absolute_url()
    moments = [detection.time for detection in stored]
    return _list_address(times.iso(min(moments)), times.iso(max(moments) + timedelta(seconds=1)))


def search_day(progress: runs.Progress, day: str, groups: list[str]) -> str:
    """Search each group's day for arrivals, and return the address of their list."""
    search_date = date.fromisoformat(day)
    for done, group in enumerate(groups):
        progress(done / len(groups), group)
        daily_search.search(group, search_date)
    return _list_address(day, (search_date + timedelta(days=1)).isoformat())


def _list_address(start: str, end: str) -> str:
    return f"{reverse('detections')}?{urlencode({'from': start, 'to': end})}"
