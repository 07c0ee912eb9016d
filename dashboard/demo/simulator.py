"""Simulated stations, which send their status through the real API."""

import json
import math
import random
import threading
from contextlib import closing
from datetime import datetime, timedelta
from http.client import HTTPConnection
from typing import Any

from arraycenter import times
from arraycenter.accounts import credentials
from arraycenter.accounts.roles import SERVICE, Role
from dashboard.demo import record
from monitoring.interruptions.listing import ongoing
from monitoring.models import Interruption
from stations.models import Station

EVERY = timedelta(seconds=10)
HEARTBEAT_S = 60


def readings(code: str, time: datetime) -> dict[str, Any]:
    """A battery near LASA's 30 V, and a vault temperature, each with a daily cycle."""
    own, noise = random.Random(code), random.Random(f"{code} {time}")  # noqa: S311
    daily = math.sin(2 * math.pi * (time.timestamp() / 86400 - 0.6))
    return {
        "battery_voltage": round(own.uniform(29.7, 30.3) + 0.15 * daily + noise.gauss(0, 0.02), 2),
        "vault_temperature": round(own.uniform(6, 11) + 0.8 * daily + noise.gauss(0, 0.05), 1),
        "vault_water": False,
    }


class Simulator:
    def __init__(self, host: str, port: int) -> None:
        self.host, self.port = host, port
        self.token = credentials.create_token("simulated stations", Role.STATION, SERVICE)
        self.codes = list(Station.objects.values_list("code", flat=True))
        rows = [f"{code.replace('.', ',')},{HEARTBEAT_S}" for code in self.codes]
        record.take_in(
            "inventory",
            "simulated-heartbeats.csv",
            "\n".join(["network,station,heartbeat_s", *rows]).encode(),
        )

    def send(self, time: datetime) -> None:
        down = Interruption.objects.filter(ongoing(), system="", channel=None)
        quiet = set(down.values_list("station__code", flat=True))
        messages = [
            {"station": code, "time": times.iso(time), "readings": readings(code, time)}
            for code in self.codes
            if code not in quiet
        ]
        headers = {
            "Authorization": f"Bearer {self.token}",
            "Content-Type": "application/json",
            "Host": "localhost",
        }
        with closing(HTTPConnection(self.host, self.port, timeout=60)) as connection:
            connection.request("POST", "/api/v1/status/", json.dumps(messages), headers)
            connection.getresponse().read()

    def run(self, stopping: threading.Event) -> None:
        while not stopping.wait(EVERY.total_seconds()):
            self.send(times.now().replace(microsecond=0))
