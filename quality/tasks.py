"""The jobs, schedules and runs of the noise and event checks."""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING

from arraycenter import jobs, runs, schedules
from arraycenter.jobs import Once, Queue

if TYPE_CHECKING:
    from arraycenter.web.uploads import HeldFile


@jobs.declare("check-noise", queue=Queue.LONG, once=Once.UNTIL_FINISHED)
def check_noise() -> None:
    from quality.noise import daily_checks

    daily_checks.check_due_days()


@jobs.declare("check-clocks", queue=Queue.LONG, once=Once.UNTIL_FINISHED)
def check_clocks() -> None:
    from quality.clocks import daily_checks

    daily_checks.check_due_dates()


@jobs.declare("search-day", queue=Queue.LONG, once=Once.UNTIL_FINISHED)
def search_day(group: str, day: str) -> None:
    from quality.events import daily_search

    daily_search.search_day(group, day)


@jobs.declare("check-quakes", queue=Queue.LONG)
def check_quakes(quakes: list[int]) -> None:
    from quality.events import catalogue

    catalogue.check_quakes(quakes)


@jobs.declare("check-sensors", queue=Queue.LONG)
def check_sensors(station: str) -> None:
    from quality import sensor_checks

    sensor_checks.check(station)


@jobs.declare("sync-catalogue", queue=Queue.LONG)
def sync_catalogue(service_id: int) -> None:
    from quality.events import services

    services.sync(service_id)


@schedules.declare("check-sensors", every=timedelta(hours=1), queue=Queue.LONG)
def start_sensor_checks() -> None:
    from quality import sensor_checks

    sensor_checks.start()


@schedules.declare("sync-catalogue", every=timedelta(minutes=5), queue=Queue.LONG)
def start_due_catalogue_syncs() -> None:
    from quality.events import services

    services.start_due()


@schedules.declare("check-noise", every=timedelta(minutes=5))
def start_noise_checks() -> None:
    from quality.noise import schedule

    schedule.start()


@schedules.declare("check-clocks", every=timedelta(minutes=15), queue=Queue.LONG)
def start_clock_checks() -> None:
    from quality.clocks import schedule

    schedule.start()


@schedules.declare("search-days", every=timedelta(hours=1), queue=Queue.LONG)
def start_day_searches() -> None:
    from quality.events import schedule

    schedule.start()


@runs.declare("check-noise")
def check_noise_on_request(progress: runs.Progress, /, **query: str) -> str:
    from quality.noise import requests

    return requests.check_days(progress, **query)


@runs.declare("check-files")
def check_files(
    progress: runs.Progress, time: str, waveforms: HeldFile, inventory: HeldFile
) -> str:
    from quality.events import requests

    return requests.check_files(progress, time, waveforms, inventory)


@runs.declare("check-time")
def check_time(progress: runs.Progress, time: str, groups: list[str]) -> str:
    from quality.events import requests

    return requests.check_time(progress, time, groups)


@runs.declare("search-day")
def search_day_on_request(progress: runs.Progress, day: str, groups: list[str]) -> str:
    from quality.events import requests

    return requests.search_day(progress, day, groups)
