"""What an archive or a server gives someone who has typed nothing in."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from arraycenter import times
from dashboard import station_states
from stations.models import Epoch, Station
from tests.support.records import TESTER, take
from tests.waveforms.making import CODE, DAY, figures, iso, records, scan, write
from waveforms import spans
from waveforms.live import servers, store
from waveforms.live.link import Packet
from waveforms.models import Server, Stream

pytestmark = pytest.mark.django_db
HOUR = 3600


def lately(code, seconds_ago):
    """Ten minutes of records that end so long ago."""
    return records(-seconds_ago - 600, 600, code, day=times.iso(times.now().replace(microsecond=0)))


def deliver(*parts):
    if not Server.objects.exists():
        servers.save(Server(host="127.0.0.1"), TESTER)
    packets = [Packet("XX_A0", "4", 1, "", record) for part in parts for record in part]
    store.store(Server.objects.get(), packets)


def states():
    found = station_states.assess(Station.objects.all())
    return {item.station.code[3:]: (item.state, item.summary) for item in found}


def test_a_scan_gives_each_station_a_state(tmp_path):
    ages = {"A..LHZ": 1800, "B..LHZ": 1800, "B..LHN": 5 * HOUR, "C..LHZ": 5 * HOUR}
    for code, age in (ages | {"D..LHZ": 72 * HOUR}).items():
        write(tmp_path / code, lately(f"XX.{code}", age))
    scan(tmp_path)
    assert states() == {
        "A": ("healthy", "Newest waveform 30 min ago"),
        "B": ("degraded", "No waveforms for 5 h on LHN"),
        "C": ("silent", "No waveforms for 5 h"),
        "D": ("silent", "No waveforms for 3 days"),
    }
    Epoch.objects.filter(channel__code="XX.B..LHN").update(end=times.now() - timedelta(hours=4))
    take("status", f"time,station,v\n{times.iso(times.now())},D,1\n")
    assert (states()["B"][0], states()["D"][0]) == ("healthy", "critical")


def test_an_old_scan_vouches_for_nothing(tmp_path):
    scan(write(tmp_path / "a", lately(CODE, 50 * HOUR)))
    Stream.objects.update(watched=spans.micros(times.now() - timedelta(hours=50)))
    assert states() == {"A0": ("unknown", "No waveforms seen for 2 days")}


def test_live_packets_give_a_state_but_are_no_heartbeat():
    deliver(lately(CODE, 180), lately("XX.B1..LHZ", 3 * HOUR))
    assert states() == {
        "A0": ("healthy", "Newest waveform 3 min ago"),
        "B1": ("unknown", "No waveforms seen for 3 h"),
    }
    Station.objects.update(heartbeat_s=60)
    assert states()["A0"] == ("unknown", "No status received")


@pytest.mark.one_database
def test_more_stations_take_no_more_queries():
    counts = []
    for stations in (1, 12):
        deliver(*(lately(f"XX.S{n}..LHZ", 0) for n in range(stations)))
        with CaptureQueriesContext(connection) as queries:
            assert [state for state, _ in states().values()] == ["healthy"] * stations
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_hours_before_a_server_was_added_are_no_outage(tmp_path, api):
    deliver(records(14 * HOUR, HOUR), records(16 * HOUR, 8 * HOUR))
    assert (figures()["expected_hours"], figures()["availability_pct"]) == (10, 90)
    assert api().get("/api/v1/unmatched/").json()["results"] == []
    scan(write(tmp_path / "older", records(12 * HOUR, 2 * HOUR)))
    assert figures()["expected_hours"] == 24


@pytest.mark.one_database
def test_where_the_inventory_expects_those_hours_they_count_but_ask_for_no_cause(api, person):
    take("inventory", "network,station,channel,start\nXX,A0,LHZ,2019-01-01\n")
    deliver(records(14 * HOUR, HOUR), records(16 * HOUR, 8 * HOUR))
    queue = api().get("/api/v1/gaps/").json()["results"]
    assert [(gap["start"], gap["end"]) for gap in queue] == [(iso(15 * HOUR), iso(16 * HOUR))]
    assert figures()["availability_pct"] == 37.5
    rows = person().get(f"/waveforms/channels/{CODE}/{DAY}/").context["table"].rows
    assert [row["cause"] for row in rows] == ["not yet followed", "unexplained"]
