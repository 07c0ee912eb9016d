"""The follower against imitations of SeisComP and ringserver."""

import time
from datetime import timedelta

import pytest

from arraycenter import times
from monitoring.models import Alarm, Incident
from tests.support.records import TESTER
from tests.waveforms.making import records
from tests.waveforms.seedlink import Ringserver, SeisComP
from waveforms import spans
from waveforms.live import follower, link, servers
from waveforms.models import Server, Session, Span, Stream

pytestmark = pytest.mark.django_db

KINDS = {
    "SeisComP": SeisComP,
    "SeisComP without windows": lambda names: SeisComP(names, window_extraction=False),
    "SeisComP without a list": lambda names: SeisComP(names, lists_stations=False),
    "ringserver 3": lambda names: Ringserver(3),
    "ringserver 4": lambda names: Ringserver(4),
}
MAIN = ["SeisComP", "ringserver 3", "ringserver 4"]


class Bench:
    """A server and its follower. Times are in seconds from the start of the test."""

    def __init__(self, kind, names, streams, **settings):
        self.ring = KINDS[kind]([f"XX_{name}" for name in names])
        self.follower = follower.Follower()
        self.zero = times.now().replace(microsecond=0)
        streams = streams or ", ".join(f"XX_{name}" for name in names)
        self.server = Server(host="127.0.0.1", port=self.ring.port, streams=streams, **settings)
        servers.save(self.server, TESTER)

    def send(self, name, start, end, channel=".LHZ"):
        for first in range(start, end, 100):
            code, length = f"XX.{name}.{channel}", min(100, end - first)
            self.ring.add(f"XX_{name}", records(first, length, code, day=times.iso(self.zero)))

    def connect(self):
        self.ring.reachable.set()
        self.until(self.ring.streaming.is_set)

    def restart_follower(self):
        self.follower.close()
        self.follower = follower.Follower()

    def until(self, check):
        deadline = time.monotonic() + 30
        while self.follower.step() or not check():
            assert time.monotonic() < deadline, list(Session.objects.values())
            time.sleep(0.02)
        self.follower.step()

    def expect(self, **wanted):
        self.until(lambda: {name: self.spans(name) for name in wanted} == wanted)

    def spans(self, name):
        zero = spans.micros(self.zero)
        own = Span.objects.filter(stream__station=f"XX.{name}").order_by("start")
        return [((span.start - zero) / 1e6, (span.end - zero) / 1e6) for span in own]


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setattr(link, "FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(link, "LONGEST_RETRY_S", 0.05)
    made = []

    def start(kind, names=("A0", "B1"), streams="", refuses=(), **settings):
        bench = Bench(kind, names, streams, **{"register": False} | settings)
        made.append(bench)
        bench.ring.refuses = refuses
        bench.connect()
        return bench

    yield start
    for bench in made:
        bench.follower.close()
        bench.ring.close()


def channels(name):
    codes = Stream.objects.filter(station=f"XX.{name}").values_list("code", flat=True)
    return {code.split(".", 2)[2] for code in codes}


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("kind", KINDS)
def test_backfill_arrives_during_and_after_a_reconnection(start, kind):
    bench = start(kind)
    bench.send("A0", -500, -300)
    bench.expect(A0=[(-500, -300)])
    bench.ring.cut()
    bench.send("A0", -900, -700)
    bench.connect()
    bench.send("A0", -700, -500)
    bench.send("A0", -300, 0)
    bench.expect(A0=[(-900, 0)])


@pytest.mark.one_database
@pytest.mark.parametrize("kind", MAIN)
def test_a_station_that_had_sent_nothing_loses_nothing_in_an_outage(start, kind):
    bench = start(kind, streams="XX_*")
    bench.send("A0", -500, -300)
    bench.expect(A0=[(-500, -300)])
    bench.ring.cut()
    bench.send("B1", -500, -300)
    bench.connect()
    bench.expect(B1=[(-500, -300)])


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("kind", MAIN)
@pytest.mark.parametrize("seconds", [100, 2000], ids=["numbers gone", "numbers reused"])
def test_a_server_that_began_again_gives_all_that_it_holds(start, kind, seconds):
    bench = start(kind)
    bench.send("A0", -9000, -8500)
    bench.send("B1", -9000, -8500)
    bench.expect(A0=[(-9000, -8500)], B1=[(-9000, -8500)])
    bench.ring.cut()
    bench.restart_follower()
    bench.ring.empty()
    bench.send("A0", -9100, -9000)
    for name in ("A0", "B1"):
        bench.send(name, -8500, seconds - 8500)
    bench.connect()
    bench.expect(A0=[(-9100, seconds - 8500)], B1=[(-9000, seconds - 8500)])
    assert not Session.objects.get().problem


@pytest.mark.slow
@pytest.mark.one_database
def test_a_quiet_stations_number_from_an_earlier_ring_is_not_used_again(start):
    bench = start("ringserver 4")
    bench.send("B1", -9000, -8500)
    bench.expect(B1=[(-9000, -8500)])
    bench.ring.cut()
    bench.ring.empty()
    bench.send("A0", -2000, -1900)
    bench.connect()
    bench.expect(A0=[(-2000, -1900)])
    assert Session.objects.get().positions["XX_B1"][1] is None
    bench.ring.cut()
    bench.restart_follower()
    bench.send("A0", -1900, -1000)
    bench.connect()
    bench.expect(A0=[(-2000, -1000)])


@pytest.mark.one_database
@pytest.mark.parametrize("kind", MAIN)
def test_narrower_selectors_do_not_fetch_the_whole_buffer_again(start, kind, caplog):
    bench = start(kind, ["A0"])
    bench.send("A0", -500, -400)
    bench.send("A0", -500, -400, ".VEP")
    bench.until(lambda: len(channels("A0")) == 2)
    bench.ring.cut()
    bench.server.streams = "XX_A0:LHZ"
    servers.save(bench.server, TESTER)
    bench.follower.step()
    bench.send("A0", -400, -300)
    bench.connect()
    bench.until(lambda: (-500, -300) in bench.spans("A0"))
    assert "all it still holds" not in caplog.text


@pytest.mark.parametrize("kind", MAIN)
def test_many_stations_resume_in_a_few_round_trips(start, kind):
    names = [f"S{number}" for number in range(60)]
    bench = start(kind, names, "XX_*:LH? !VEP")
    for name in names:
        bench.send(name, -200, -100)
    bench.until(lambda: len(Session.objects.get().positions) == len(names))
    bench.ring.cut()
    bench.ring.round_trips = 0
    for name in names:
        bench.send(name, -100, 0)
    bench.connect()
    bench.until(lambda: Span.objects.filter(end=spans.micros(bench.zero)).count() == len(names))
    assert bench.ring.round_trips <= 10


@pytest.mark.one_database
def test_a_link_that_is_back_is_no_incident_though_no_packet_is_due(start, monkeypatch):
    bench = start("SeisComP")
    bench.send("A0", -200, -100)
    bench.expect(A0=[(-200, -100)])
    bench.ring.cut()
    bench.until(lambda: Server.objects.get().state == "down")
    bench.connect()
    bench.until(lambda: Server.objects.get().state == "connected")
    monkeypatch.setattr(follower, "GRACE", timedelta(0))
    monkeypatch.setattr(follower, "FIRST_PACKET", timedelta(0))
    bench.follower.step()
    assert not Incident.objects.exists()


@pytest.mark.slow
def test_a_link_that_keeps_dropping_does_not_hide_a_dead_station(start, monkeypatch):
    """Each connection lasts a third of the latency limit, and once the follower restarts."""
    real_now, skipped = times.now, [0]
    monkeypatch.setattr(times, "now", lambda: real_now() + timedelta(seconds=skipped[0]))
    bench = start("ringserver 4", register=True)
    bench.send("A0", -10, 0)
    seen = []
    for turn in range(4):
        bench.until(lambda: Server.objects.get().state == "connected")
        skipped[0] += 220
        bench.send("B1", skipped[0] - 220, skipped[0])
        bench.expect(B1=[(0, skipped[0])])
        seen.append(list(Alarm.objects.values_list("station__code", "metric")))
        bench.ring.cut()
        if turn == 1:
            bench.restart_follower()
        bench.until(lambda: Server.objects.get().state != "connected")
        bench.connect()
    assert seen == [[], [], [("XX.A0", "data_latency")], [("XX.A0", "data_latency")]]

    # After a long outage, a station that has yet to catch up is not blamed for it.
    bench.ring.cut()
    bench.until(lambda: Server.objects.get().state == "down")
    skipped[0] += 7200
    bench.send("B1", 880, 980)
    bench.connect()
    bench.expect(B1=[(0, 980)])
    assert not Alarm.objects.filter(station__code="XX.B1").exists()


CHANNELS = [".BHZ", "00.BHZ", "00.HHZ", "10.HHZ", ".HHN", ".VEP"]
SELECTED = {
    "--BHZ": ".BHZ",
    "BH*": ".BHZ 00.BHZ",
    "00.HHZ": "00.HHZ",
    "H*": "00.HHZ 10.HHZ .HHN",
    "!VEP": ".BHZ 00.BHZ 00.HHZ 10.HHZ .HHN",
    "??BHZ": ".BHZ 00.BHZ",
    "!--BHZ": "00.BHZ 00.HHZ 10.HHZ .HHN .VEP",
    "!10HHZ HH?": "00.HHZ .HHN",
    "00_H_H_?": "00.HHZ",
    "*Z.D": ".BHZ 00.BHZ 00.HHZ 10.HHZ",
    "0?.*": "00.BHZ 00.HHZ",
    "_B_H_Z VEP": ".BHZ .VEP",
}


@pytest.mark.one_database
@pytest.mark.parametrize("kind", MAIN)
def test_every_selector_selects_what_it_says(start, kind):
    typed = {f"S{number}": words for number, words in enumerate(SELECTED)}
    entries = [f"XX_{name}:{words}" for name, words in typed.items()]
    bench = start(kind, [*typed, "LAST"], ", ".join([*entries, "XX_*:!HHZ !BHZ"]))
    for name in [*typed, "LAST"]:
        for channel in CHANNELS:
            bench.send(name, -100, 0, channel)
    wanted = {name: set(SELECTED[words].split()) for name, words in typed.items()}
    wanted["LAST"] = {".HHN", ".VEP"}
    bench.until(lambda: all(channels(name) >= own for name, own in wanted.items()))
    assert {name: channels(name) for name in wanted} == wanted
    assert Session.objects.get().refused == []


@pytest.mark.parametrize("kind", [*MAIN, "SeisComP without a list"])
def test_a_refused_station_is_shown_and_announced_and_stops_no_other(start, kind, api):
    bench = start(kind, streams="XX_A0, XX_A-9, XX_B1")
    bench.send("A0", -100, 0)
    bench.send("B1", -100, 0)
    bench.expect(A0=[(-100, 0)], B1=[(-100, 0)])
    [shown] = api().get("/api/v1/seedlink-servers/").json()["results"]
    [refusal] = shown["refused"]
    assert (shown["state"], refusal[:29]) == ("connected", "XX_A-9: the server answered “")
    assert refusal in Incident.objects.get(closed=None).reason
    bench.server.streams = "XX_A0, XX_B1"
    servers.save(bench.server, TESTER)
    assert (Session.objects.get().refused, Incident.objects.filter(closed=None).count()) == ([], 0)


def test_a_refused_selector_is_shown_but_costs_nothing(start, person):
    bench = start("SeisComP", streams="XX_*:HH? BHZ", refuses=("SELECT HH?",))
    for channel in CHANNELS:
        bench.send("B1", -100, 0, channel)
    bench.until(lambda: channels("B1") == set(CHANNELS) - {".VEP"})
    page = person("viewer").get(bench.server.get_absolute_url()).text
    assert "XX_B1: the server answered “SELECT HH?” with “ERROR”" in page
    assert not Incident.objects.exists()


def test_a_meaningless_selector_that_was_saved_earlier_loses_no_data(start):
    bench = start("ringserver 4")
    bench.ring.cut()
    Server.objects.update(streams="XX_A0:BH")
    bench.follower.step()
    bench.connect()
    bench.until(lambda: Session.objects.get().refused)
    bench.send("A0", -100, 0, ".BHZ")
    bench.expect(A0=[(-100, 0)])
    assert "The selector BH of XX_A0 is not used" in Session.objects.get().refused[0]
