"""Alarms and the message about a downtime, when the service comes back two hours late."""

from contextlib import ExitStack, closing

import pytest

from arraycenter import times
from tests.support import servers
from tests.support.drill import Drill, until
from tests.support.production import Production

# Every stored time that says when the readings came, or when the tasks last ran.
TWO_HOURS_AGO = """
    UPDATE monitoring_reading SET time = time - interval '2 hours' WHERE series_id IN
        (SELECT id FROM monitoring_series WHERE metric = 'volts');
    UPDATE monitoring_alarm SET opened = opened - interval '2 hours',
        closed = closed - interval '2 hours', news_since = news_since - interval '2 hours';
    UPDATE monitoring_taskpulse SET time = time - interval '2 hours'
"""


def mails(site, words):
    texts = [mail.get_body(("plain",)).get_content() for mail in list(site.smtp.received)]
    return [text for text in texts if words in text]


def send(site, station, **readings):
    message = {"station": station, "time": times.iso(times.now()), "readings": readings}
    assert site.post("/api/v1/status/", message) == 200


@pytest.fixture
def production(tmp_path):
    with ExitStack() as stack:
        try:
            kinds = (servers.Smtp, servers.Postgres, servers.Redis)
            parts = [stack.enter_context(closing(kind())) for kind in kinds]
        except servers.Missing as error:
            pytest.skip(str(error))
        site = stack.enter_context(closing(Production(tmp_path, *parts)))
        assert site.up("migrate").popen.wait(300) == 0
        started = [site.up(name) for name in ("web", "worker", "beat")]
        started.append(site.up("worker", "second worker"))
        until(lambda: all(map(site.reporting, started)))
        site.furnish()
        yield site


def test_redis_is_away_for_two_hours(production):
    site = production
    site.ingest("inventory", "network,station,heartbeat_s\nXX,QUIET,2\n")
    until(lambda: site.sql("SELECT 1 FROM monitoring_taskpulse"))
    servers.kill(site.redis.process)
    send(site, "XX.QUIET", n=1)
    until(lambda: site.sql("SELECT 1 FROM monitoring_alarm WHERE metric = 'heartbeat'"))
    for station, volts in [("XX.A0", 9), ("XX.A1", 9), ("XX.A1", 12)]:
        send(site, station, volts=volts)
    site.sql(TWO_HOURS_AGO)
    site.redis.start()
    until(lambda: mails(site, "Downtime:") and mails(site, "Critical: XX.A0"))
    site.balance()
    assert len(mails(site, "Critical: XX.A0: volts 9, below 11")) == 1
    assert len(mails(site, "Critical: XX.A1: volts 9, below 11 (came and went")) == 1
    assert len(mails(site, "Critical: XX.QUIET: no status")) == 1
    [downtime] = mails(site, "Downtime:")
    assert "The service's tasks were down for 2 h" in downtime
    assert "Meanwhile: XX.A0" in downtime
    assert "Meanwhile: XX.A1" in downtime


@pytest.fixture
def embedded(tmp_path):
    with closing(servers.Smtp()) as smtp, closing(Drill(tmp_path, smtp)) as site:
        site.server = site.serve()
        site.furnish()
        yield site


def test_serve_is_down_for_two_hours(embedded):
    site = embedded
    until(lambda: site.sql("SELECT 1 FROM monitoring_taskpulse"))
    site.server.kill()
    site.sql("UPDATE monitoring_taskpulse SET time = datetime(time, '-2 hours')")
    site.sql(
        "UPDATE monitoring_listening"
        """ SET start = datetime(start, '-2 hours'), "end" = datetime("end", '-2 hours')"""
    )
    site.serve(port=site.port)
    until(lambda: mails(site, "Downtime:"))
    site.balance()
    [downtime] = mails(site, "Downtime:")
    assert "The whole service was down for 2 h" in downtime
    assert "Stations could not be heard" in downtime


def test_restarts_do_not_hide_a_dead_station(embedded):
    """No spell of listening is as long as the heartbeat. The first six minutes are stored."""
    site = embedded
    site.ingest("inventory", "network,station,heartbeat_s\nXX,DEAD,60\n")
    send(site, "XX.DEAD", n=1)
    until(lambda: site.sql("SELECT 1 FROM monitoring_vigil"))
    site.server.kill()
    site.python("""
        from datetime import timedelta
        from arraycenter import times
        from monitoring.models import Contact, HeartbeatWatch, Reading, ServerUptime

        heard = times.now() - timedelta(minutes=6)
        Reading.objects.filter(series__station__code="XX.DEAD").update(time=heard)
        Contact.objects.filter(station__code="XX.DEAD").update(heard=heard, arrived=heard)
        HeartbeatWatch.objects.update(since=heard)
        ServerUptime.objects.all().delete()
        for seconds in range(-10, 330, 30):
            start = heard + timedelta(seconds=seconds)
            ServerUptime.objects.create(start=start, end=start + timedelta(seconds=20))
    """)
    site.serve(port=site.port)
    until(lambda: mails(site, "Critical: XX.DEAD: no status"))
    # It opened during the restarts, and not after a heartbeat of the last start.
    assert site.sql(
        "SELECT opened < (SELECT max(start) FROM monitoring_listening) FROM monitoring_alarm"
    ) == [(1,)]
