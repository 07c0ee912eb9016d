"""Stations that report rarely or are offline."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.models import Message
from monitoring.alarms import server_uptime, silence
from monitoring.models import Alarm, Interruption, Route
from monitoring.notifications import announcements
from reports import catalogue, formats
from stations.models import Station
from tests.support.records import attempt, by, places, report, take
from tests.waveforms.making import DAY, iso, records, scan, write
from waveforms import availability_arithmetic, spans
from waveforms.live import latency
from waveforms.models import Server, Stream

pytestmark = pytest.mark.django_db
DAYS = (DAY, "2020-03-03")


def mark(reporting="offline", **more):
    row = {"station": "A0", "reporting": reporting, **more}
    take("visits", f"{','.join(row)}\n{','.join(row.values())}\n")


def state(api):
    [found] = api("viewer").get("/api/v1/states/?station=A0").json()["results"]
    return found["state"], found["reasons"]


def test_marking_closes_a_silence_and_none_opens_until_it_is_lifted(api, later):
    def wait(minutes):
        for _ in range(minutes):
            later(minutes=1)
            server_uptime.pulse(timedelta(minutes=2))
            silence.check()
            announcements.announce()

    Route.objects.create(name="All", address="duty@example.org")
    take("inventory", "network,station,heartbeat_s\nXX,A0,60\n")
    take("status", f"time,station,v\n{times.iso(times.now())},A0,1\n")
    wait(4)
    assert (state(api)[0], Interruption.objects.count(), Message.objects.count()) == (
        "silent",
        1,
        1,
    )
    api("operator").patch("/api/v1/visits/XX.A0/", {"reporting": "infrequent"})
    take("status", f"time,station,v\n{times.iso(times.now() - timedelta(minutes=3))},A0,1\n")
    wait(8)
    assert Alarm.objects.get().closed
    assert (Interruption.objects.count(), Message.objects.count()) == (0, 1)
    assert state(api)[0] == "infrequent"
    mark("regular")
    wait(4)
    assert state(api)[0] == "silent"


@pytest.mark.slow
@pytest.mark.one_database
def test_it_is_never_healthy_and_an_overdue_visit_shows(array, api, person):
    take("status", f"time,station,v\n{times.iso(times.now())},A0,1\n")
    operator = person("operator")
    operator.post("/stations/XX.A0/visits/", {"reporting": "offline", "next_visit": "2020-05-01"})
    found, reasons = state(api)
    assert (found, reasons[0]) == ("offline", "Visit overdue since 2020-05-01")
    assert "A visit is overdue at XX.A0" in operator.get("/wall/").text
    assert "until the data comes" in operator.get("/stations/XX.A0/").text
    assert "XX.A0,offline,2020-05-01,overdue" in operator.get("/remote/?format=csv").text
    take("limits", "metric,high,severity\nv,2,critical\n")
    take("status", f"time,station,v\n{times.iso(times.now())},A0,3\n")
    found, reasons = state(api)
    assert (found, reasons[1]) == ("critical", "Offline")


def test_a_table_of_visits(array):
    table = "Station;Reporting;Next visit\nA0;rarely;2031-07-01\n"
    take("visits", table, timezone="Pacific/Auckland")
    assert take("visits", table, timezone="America/Lima").unchanged == 1
    assert str(Station.objects.get(reporting="infrequent").next_visit) == "2031-07-01"
    bad = "station,reporting,storage_days,battery_since\nA0,off,,\nA0,,0,\nB1,,,2999-01-01\nZ9,,,\n"
    columns = ["reporting", "storage_days", "battery_since", "station"]
    assert places(attempt("visits", bad)) == list(enumerate(columns, 2))


def test_availability_is_pending_until_the_data_comes(tmp_path, api):
    rows = "".join(f"XX,{code},{DAY}\n" for code in ("A0,LHZ", "A0,LHN", "B1,LHZ"))
    take("inventory", f"network,station,channel,start\n{rows}")
    take("interruptions", f"station,start,end\nB1,{DAY},{iso(12 * 3600)}\n")
    mark()

    def figures():
        whole = report("availability", *DAYS)
        own = by("station", whole["stations"])["XX.A0"]
        queue = api("viewer").get(f"/api/v1/gaps/?from={DAY}&to={DAYS[1]}").json()["results"]
        shares = (own["availability_pct"], whole["array"]["availability_pct"])
        return own["basis"], own["pending_hours"], *shares, [gap["channels"] for gap in queue]

    assert figures() == ("pending", 96, None, 75, [])
    for code, hours in {"XX.A0..LHZ": 24, "XX.A0..LHN": 12}.items():
        write(tmp_path / code, records(0, hours * 3600, code, 0.1))
    scan(tmp_path)
    assert figures() == ("waveforms", 48, 75, 75, [["XX.A0..LHN"]])
    mark(complete_until=DAYS[1])
    assert figures()[:4] == ("waveforms", 0, 37.5, 50)


@pytest.mark.one_database
def test_every_format_says_pending():
    take("inventory", f"network,station,channel,start\nXX,A0,LHZ,{DAY}\n")
    mark()
    availability = catalogue.build("availability", *DAYS)
    for name in ("text", "json", "csv", "html"):
        assert b"pending" in formats.FORMATS[name].render(availability)
    assert availability.as_json()["stations"][0]["link_availability_pct"] is None
    operations = report("operations", *DAYS)
    assert [row["target"] for row in operations["systems"]] == ["pending", "pending"]
    assert operations["summary"][0]["finding"].startswith("Pending")
    assert "pending from XX.A0" in report("daily-digest", *DAYS)["cautions"][0]


def test_live_data_that_stops_is_not_late(array):
    server, old = Server.objects.create(host="127.0.0.1"), spans.micros(times.now()) - spans.DAY
    ends = {"first": old - spans.DAY, "last": old, "live_end": old}
    Stream.objects.create(code="XX.A0..LHZ", station="XX.A0", rate=1, server=server, **ends)
    latency.judge(server, times.now(), settled=True)
    assert Alarm.objects.get().closed is None
    mark()
    assert Alarm.objects.get().closed
    latency.judge(server, times.now(), settled=True)
    assert not Alarm.objects.filter(closed=None).exists()
    assert [live.state for live in latency.channels(Stream.objects.all())] == ["pending"]


@pytest.mark.one_database
@given(st.integers(-10, 110), st.lists(st.tuples(st.integers(0, 100), st.integers(0, 100))))
def test_pending_time_is_as_if_the_period_had_ended(edge, outages):
    entries = [availability_arithmetic.Entry(span, "power") for span in outages]
    given = ({"c": [((5, 95), "SP")]}, entries, {}, (0, 100), {})
    pending = availability_arithmetic.measure((0, 100), *given, edge).total
    shorter = availability_arithmetic.measure((0, min(edge, 100)), *given).total
    assert (pending.expected, pending.lost) == (shorter.expected, shorter.lost)
    assert pending.expected + pending.pending == 90
