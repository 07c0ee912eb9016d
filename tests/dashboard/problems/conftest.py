from datetime import timedelta

import pytest

from arraycenter import times
from monitoring.alarms import server_uptime, silence
from monitoring.status import inbox
from tests.support.records import TESTER, take

# Noon at the stations, so that no rule takes an outage for a night's.
NOON = "2026-01-05T19:00:00Z"


class Network:
    """Stations that report each minute, on a clock that the test moves."""

    def __init__(self, client):
        self.now, self.client = times.parse_time(NOON), client

    def send(self, station, ago=0, **readings):
        time = times.iso(self.now - timedelta(minutes=ago))
        message = {"station": station, "time": time, "readings": readings or {"v": 1}}
        assert inbox.receive([message], TESTER).rejected == []

    def run(self, minutes, sending=""):
        """Let minutes pass with the service up, and the stations named here reporting."""
        for _ in range(minutes):
            self.now += timedelta(minutes=1)
            for station in sending.split():
                self.send(station)
            server_uptime.pulse(timedelta(minutes=1))
            silence.check()

    def problems(self, state="open", query=""):
        answer = self.client.get(f"/api/v1/problems/?state={state}&{query}")
        assert answer.status_code == 200, answer.json()
        return answer.json()["results"]

    def titles(self, state="open", query=""):
        return [problem["title"] for problem in self.problems(state, query)]

    def one(self, state="open"):
        [problem] = self.problems(state)
        return problem

    def story(self, problem):
        return self.client.get(f"/api/v1/problems/{problem['id']}/").json()

    def do(self, action, problem, **body):
        answer = self.client.post(f"/api/v1/problems/{problem['id']}/{action}/", body)
        assert answer.status_code == 200, answer.json()
        return answer.json()


@pytest.fixture
def net(api, monkeypatch):
    """A stands alone, and L1, L2 and L3 are behind the link R1. None has reported yet."""
    made = Network(api("operator"))
    monkeypatch.setattr(times, "now", lambda: made.now)
    rows = "".join(
        f"XX,{code},{channel},46.7,-106.2,1,2020-01-01,60,{'R1' if 'L' in code else ''}\n"
        for code in ("A", "L1", "L2", "L3")
        for channel in ("LHZ", "LHN")
    )
    header = "network,station,channel,latitude,longitude,sample_rate,start,heartbeat_s,link\n"
    take("inventory", header + rows)
    take(
        "limits",
        """
        metric,severity,low,high
        battery_voltage,warning,11.9,15
        battery_voltage,critical,11.3,16
        vault_water,warning,,0
        """,
    )
    return made
