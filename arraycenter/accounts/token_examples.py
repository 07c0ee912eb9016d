"""Commands to paste, which try a new token."""

import json
import shlex
from collections.abc import Sequence

from arraycenter import times
from arraycenter.site_url import absolute


def send_status_command(secret: str, stations: Sequence[str]) -> str:
    message = {
        "station": stations[0].upper() if stations else "NET.STA",
        "time": times.iso(times.now().replace(microsecond=0)),
        "readings": {"battery_voltage": 12.6},
        "units": {"battery_voltage": "V"},
    }
    return _curl("/api/v1/status/", secret, "-d", json.dumps(message))


def list_stations_command(secret: str) -> str:
    return _curl("/api/v1/stations/", secret)


def _curl(path: str, secret: str, *more: str) -> str:
    return shlex.join(["curl", absolute(path), "-H", f"Authorization: Bearer {secret}", *more])
