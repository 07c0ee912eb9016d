import json
from datetime import timedelta

import pytest

from arraycenter import mail, times
from arraycenter.models import Message
from monitoring.alarms import server_uptime, silence
from monitoring.models import Route
from monitoring.notifications import announcements
from monitoring.status import inbox
from tests.support.records import TESTER


class Clock:
    """The service in miniature, on a clock that the test moves."""

    def __init__(self):
        self.zero = self.now = times.parse_time("2026-01-05T10:00:00Z")

    def at(self, seconds):
        return self.zero + timedelta(seconds=seconds)

    def send(self, station, at=None, **readings):
        time = times.iso(self.now if at is None else self.at(at))
        receipt = inbox.receive(
            [{"station": station, "time": time, "readings": readings or {"v": 1}}], TESTER
        )
        assert receipt.rejected == []

    def run(self, seconds, sending=()):
        """Let time pass with the service up, and these stations reporting every ten seconds."""
        for _ in range(seconds // 10):
            self.now += timedelta(seconds=10)
            for station in sending:
                self.send(station)
            server_uptime.pulse(timedelta(seconds=10))
            silence.check()
            announcements.announce()

    def skip(self, seconds):
        """Let time pass with the service down."""
        self.now += timedelta(seconds=seconds)


@pytest.fixture
def clock(db, monkeypatch):
    made = Clock()
    monkeypatch.setattr(times, "now", lambda: made.now)
    return made


@pytest.fixture
def told(db):
    """`told()` gives the first line of each message to someone who follows everything."""
    Route.objects.create(name="All", address="duty@example.org")

    def lines(recipient="duty@example.org"):
        return [
            mail.parse(m).get_content().splitlines()[0]
            if m.transport == "mail"
            else json.loads(bytes(m.content))
            for m in Message.objects.filter(recipient=recipient).order_by("pk")
        ]

    return lines
