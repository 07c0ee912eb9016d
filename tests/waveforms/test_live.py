import time
from datetime import timedelta

import pytest

from arraycenter import times
from monitoring.models import Alarm, Incident
from stations.models import Channel
from tests.support.records import TESTER, by, report
from tests.waveforms.making import records, scan, write
from tests.waveforms.seedlink import Ring
from waveforms import spans
from waveforms.live import follower, latency, link, servers, wanted_streams
from waveforms.models import Day, Segment, Server, Session, Span, Stream

pytestmark = pytest.mark.django_db


class Bench:
    def __init__(self, version):
        self.ring, self.follower = Ring(version), follower.Follower()
        self.zero = times.iso(times.now().replace(microsecond=0))
        self.server = Server(host="127.0.0.1", port=self.ring.port)
        servers.save(self.server, TESTER)
        self.until(self.ring.streaming.is_set)

    def send(self, station, start, seconds):
        """Times are in seconds from now."""
        form = 3 if self.ring.version == 4 and station == "B1" else 2
        own = records(start, seconds, f"XX.{station}..LHZ", day=self.zero, version=form)
        self.ring.packets[f"XX_{station}"] += own
        return own

    def until(self, check):
        deadline = time.monotonic() + 30
        while self.follower.step() or not check():
            assert time.monotonic() < deadline, list(Session.objects.values())
            time.sleep(0.02)
        self.follower.step()

    def stored(self):
        positions = Session.objects.get().positions
        return all(
            positions.get(station, [0, -1])[1] == len(packets) - 1
            for station, packets in self.ring.packets.items()
        )

    def spans(self, station):
        zero = spans.micros(times.parse_time(self.zero))
        own = Span.objects.filter(stream__station=f"XX.{station}").order_by("start")
        return [((span.start - zero) / 1e6, (span.end - zero) / 1e6) for span in own]


@pytest.fixture
def bench(request, monkeypatch):
    monkeypatch.setattr(link, "FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(link, "LONGEST_RETRY_S", 0.05)
    made = Bench(getattr(request, "param", 4))
    yield made
    made.follower.close()
    made.ring.close()


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("bench", [3, 4], indirect=True)
def test_a_new_follower_resumes_each_station_from_its_saved_number(bench):
    bench.send("A0", -9000, 4000)
    bench.send("B1", -9000, 500)
    bench.until(bench.stored)
    assert (Channel.objects.count(), Server.objects.get().state) == (2, "connected")
    bench.follower.close()
    assert Server.objects.get().state == "unknown"
    bench.send("A0", -5000, 5000)
    bench.send("B1", -8000, 7900)
    bench.follower = follower.Follower()
    bench.until(bench.stored)
    assert (bench.spans("A0"), bench.spans("B1")) == ([(-9000, 0)], [(-9000, -8500), (-8000, -100)])
    assert Segment.objects.count() == 3
    late, prompt = latency.channels(Stream.objects.all())
    assert (late.channel, late.latency_s - prompt.latency_s) == ("XX.B1..LHZ", pytest.approx(100))


@pytest.mark.parametrize("bench", [3, 4], indirect=True)
def test_a_lost_server_is_one_incident_and_costs_no_data(bench, monkeypatch):
    monkeypatch.setattr(follower, "GRACE", timedelta(0))
    for station in ("A0", "B1"):
        bench.send(station, -9000, 1000)
    bench.until(bench.stored)
    bench.ring.close()
    bench.until(lambda: Incident.objects.filter(reason__contains="Could not connect").exists())
    assert Server.objects.get().state == "down"
    for station in ("A0", "B1"):
        bench.send(station, -8000, 8000)
    bench.ring = Ring(bench.ring.version, bench.ring.port, bench.ring.packets)
    bench.until(lambda: bench.stored() and Incident.objects.get().closed)
    assert (bench.spans("A0"), bench.spans("B1")) == ([(-9000, 0)], [(-9000, 0)])
    assert not Alarm.objects.exists()


def test_latency_and_gaps_raise_alarms_and_backfill_clears_them(bench, api):
    def alarms():
        latency.judge(bench.server, times.now(), settled=True)
        return sorted(
            Alarm.objects.filter(closed=None).values_list("station__code", "metric", "severity")
        )

    bench.send("A0", -4000, 1000)
    for start in range(-1000, 0, 200):
        bench.send("B1", start, 150)
    bench.until(bench.stored)
    assert alarms() == [("XX.A0", "data_latency", "critical"), ("XX.B1", "data_gaps", "warning")]
    shown = api().get("/api/v1/latency/").json()["results"]
    assert [(row["state"], row["gaps"]) for row in shown] == [("overdue", 0), ("degraded", 4)]
    since = times.iso(times.parse_time(bench.zero) - timedelta(seconds=4000))
    row = by("channel", report("availability", since, bench.zero)["channels"])["XX.A0..LHZ"]
    assert (row["availability_pct"], row["basis"]) == (25, "waveforms")
    bench.send("A0", -3000, 3000)
    bench.send("B1", -1000, 900)
    bench.until(bench.stored)
    assert alarms() == []


@pytest.mark.one_database
def test_bad_packets_are_noted_and_the_stream_goes_on(bench):
    bench.ring.packets["XX_A0"].append(b"not miniSEED" * 40)
    bench.send("A0", 10**8, 100)
    bench.send("A0", -100, 100)
    bench.until(bench.stored)
    assert bench.spans("A0") == [(-100, 0)]
    assert Session.objects.get().problem


def test_data_that_is_also_archived_is_no_overlap(bench, tmp_path):
    own = bench.send("A0", -2000, 2000)
    bench.until(bench.stored)
    scan(write(tmp_path / "day", own[:4]))
    assert (bench.spans("A0"), Day.objects.filter(overlaps__gt=0).count()) == ([(-2000, 0)], 0)


def test_one_follower_holds_a_server_until_it_is_switched_off(bench):
    second = follower.Follower()
    second.step()
    assert (len(bench.follower.held), len(second.held)) == (1, 0)
    thread = bench.follower.held[bench.server.pk].link
    bench.server.enabled = False
    servers.save(bench.server, TESTER)
    bench.until(lambda: not thread.is_alive())


def test_patterns_are_spelt_out_with_their_selectors():
    wanted = wanted_streams.parse("xx.a0:HH? LH?, XX_*:BHZ")
    assert wanted_streams.spell_out(wanted, ["XX_A0", "XX_B1", "YY_C2", "XX_\r"]) == {
        "XX_A0": ["HH?", "LH?"],
        "XX_B1": ["BHZ"],
    }


@pytest.mark.one_database
def test_the_follow_command_stops_when_told(site):
    process = site.start("follow")
    process.wait_for("Ctrl-C")
    assert process.stop() == 0
