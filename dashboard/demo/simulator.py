"""Simulated stations, which send their status through the real API, and have things go wrong."""

import json
import math
import random
import threading
from contextlib import closing, suppress
from datetime import datetime, timedelta
from http.client import HTTPConnection
from typing import Any

from django.db import Error

from arraycenter import times
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import SERVICE, Role
from dashboard.demo import lasa_record
from monitoring.alarms.operator_actions import PRESETS
from monitoring.interruptions.listing import ongoing
from monitoring.models import Interruption, Route
from stations.models import Station

EVERY = timedelta(seconds=5)
HEARTBEAT_S = 20
PAST = timedelta(days=10)
# What goes wrong, and between which seconds of each quarter of an hour since the start.
CYCLE_S = 900
FAILING, SAGGING, FLOODING, RELAY = "XX.D4", "XX.E2", "XX.B3", "R1-W"
FLOOD_S = range(30, 420)
OUTAGE_S = range(100, 190)
UNITS = {"battery_voltage": "V", "vault_temperature": "°C", "clock_quality": "%"}


def readings(code: str, time: datetime, began: datetime) -> dict[str, Any]:
    """Return a station's readings at one time.

    They are a battery near LASA's 30 V and a vault temperature, both with a daily cycle, a clock's
    quality, and a status word.
    """
    per_station, noise = random.Random(code), random.Random(f"{code} {time}")  # noqa: S311
    daily = math.sin(2 * math.pi * (time.timestamp() / 86400 - 0.6))
    elapsed = (time - began).total_seconds()
    volts = per_station.uniform(29.8, 30.3) + 0.15 * daily
    if code == FAILING:
        # A slow decline that reaches the warning limit now, and then a collapse.
        volts = 29.05 - (min(elapsed / 250, 1.6) if elapsed > 0 else 0.1 * elapsed / 86400)
    elif code == SAGGING:
        volts = max(29.55 - 0.07 * elapsed / 86400, 27) + 0.05 * daily
    flooded = code == FLOODING and elapsed > 0 and int(elapsed) % CYCLE_S in FLOOD_S
    return {
        "battery_voltage": round(volts + noise.gauss(0, 0.015), 2),
        "vault_temperature": round(
            per_station.uniform(6, 11) + 0.8 * daily + noise.gauss(0, 0.05), 1
        ),
        "clock_quality": noise.choice((90, 100, 100, 100)),
        "status_word": 2 * flooded,
    }


class Simulator:
    def __init__(self, host: str, port: int) -> None:
        self.host, self.port, self.began = host, port, times.now().replace(microsecond=0)
        self.token = credentials.create_token("simulated stations", Role.STATION, SERVICE)
        self.links = dict(
            Station.objects.filter(group__endswith="ring").values_list("code", "link")
        )
        rows = "".join(f"{code.replace('.', ',')},{HEARTBEAT_S}\n" for code in self.links)
        lasa_record.take_in(
            "inventory", "simulated-heartbeats.csv", f"network,station,heartbeat_s\n{rows}"
        )
        lasa_record.take_in(
            "limits", "preset lasa-subarray.csv", PRESETS["lasa-subarray"].read_bytes()
        )
        lasa_record.take_in("limits", "simulated-clock-limit.csv", "metric,low\nclock_quality,60\n")
        bits = "metric,bit,flag\nstatus_word,0,mains_lost\nstatus_word,1,vault_water\n"
        lasa_record.take_in("status-words", "simulated-status-word.csv", bits)
        manager = Route.objects.create(
            name="Network manager", address="manager@example.org", only_escalations=True
        )
        Route.objects.create(
            name="Operator on duty",
            address="duty@example.org",
            escalate_to=manager,
            escalate_after_minutes=5,
        )

    def message(self, code: str, time: datetime) -> dict[str, Any]:
        return {
            "station": code,
            "time": times.iso(time),
            "readings": readings(code, time, self.began),
            "units": UNITS,
        }

    def post(self, messages: list[dict[str, Any]]) -> None:
        headers = {"Authorization": f"Bearer {self.token}", "Host": "localhost"}
        with closing(HTTPConnection(self.host, self.port, timeout=60)) as connection:
            connection.request("POST", "/api/v1/status/", json.dumps(messages), headers)
            connection.getresponse().read()

    def begin(self) -> None:
        """Send the last days, one NaN, and one message from a station that the inventory lacks."""
        hours = range(-int(PAST / timedelta(hours=1)), 0, 2)
        past = [
            self.message(code, self.began + timedelta(hours=h))
            for h in hours
            for code in self.links
        ]
        glitch = self.message(SAGGING, self.began - timedelta(hours=3))
        glitch["readings"]["vault_temperature"] = "NaN"
        self.post([*past, glitch, self.message("XX.G1", self.began)])
        self.send()

    def send(self) -> None:
        now = times.now().replace(microsecond=0)
        logged = Interruption.objects.filter(ongoing(), system="", channel=None, from_silence=False)
        quiet = set(logged.values_list("station__code", flat=True))
        if int((now - self.began).total_seconds()) % CYCLE_S in OUTAGE_S:
            quiet |= {code for code, link in self.links.items() if link == RELAY}
        self.post([self.message(code, now) for code in self.links if code not in quiet])

    def run(self, stopping: threading.Event) -> None:
        while not stopping.wait(EVERY.total_seconds()):
            # Like a real station, it just tries again next time.
            with suppress(OSError, Error):
                self.send()
