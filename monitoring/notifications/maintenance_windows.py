"""Finding the maintenance window or snooze that holds back an alarm's message."""

from datetime import datetime

from arraycenter import times
from monitoring import station_patterns
from monitoring.models import Alarm, Window
from stations.models import Station


def current_windows() -> list[Window]:
    """Return the windows that are open now, the one that ends last first."""
    now = times.now()
    return windows_during(now, now)


def windows_during(start: datetime, end: datetime) -> list[Window]:
    """Return the windows that were open at any time in this period, the last to end first."""
    return list(Window.objects.filter(start__lte=end, end__gt=start).order_by("-end"))


def window_for_alarm(alarm: Alarm, windows: list[Window]) -> Window | None:
    """Return the first of these windows that covers the alarm, if any does."""
    return window_for_metric(alarm.station, alarm.metric, windows)


def window_for_metric(station: Station, metric: str, windows: list[Window]) -> Window | None:
    """Return the first of these windows that covers a station's metric, if any does."""
    for window in windows:
        if (
            station_patterns.matches(window.station, station.code)
            and window.group.casefold() in ("", station.group.casefold())
            and window.metric in ("", metric)
        ):
            return window
    return None


def covers_everything(window: Window) -> bool:
    """Return whether a window is for every station and metric."""
    return not (window.station or window.group or window.metric)
