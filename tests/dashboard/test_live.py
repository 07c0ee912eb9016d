"""States, what needs attention, and search."""

from datetime import timedelta

import pytest

from arraycenter import times
from arraycenter.models import Message
from dashboard import overview_notices, station_states
from dashboard.models import Snapshot
from dashboard.views import overview
from maintenance.models import WorkOrder
from monitoring.models import SILENCE, Alarm, Defect, HeldMessage, Incident, Interruption, Window
from stations.models import Station
from tests.support.records import take
from tests.support.site import ROOT

pytestmark = pytest.mark.usefixtures("array")


def ago(**length):
    return times.now() - timedelta(**length)


def alarm(code="XX.A0", severity="critical", **values):
    usual = {"metric": "vault_water", "reason": "water in the vault", "opened": ago(minutes=5)}
    station = Station.objects.get(code=code)
    return Alarm.objects.create(
        station=station, severity=severity, worst=severity, **usual | values
    )


def state(code="XX.A0"):
    [found] = station_states.assess(Station.objects.filter(code=code))
    return found.state, found.reasons


def test_the_state_follows_the_worst_open_alarm_and_gives_every_reason():
    take("limits", "metric,low\nv,0\n")
    take("status", f"time,station,v\n{times.iso(times.now())},A0,1\n")
    alarm(severity="warning", metric="v", reason="battery is low")
    assert state() == ("degraded", ["Battery is low"])
    alarm()
    assert state() == ("critical", ["Water in the vault", "Battery is low"])
    Alarm.objects.update(closed=times.now())
    assert state()[0] == "healthy"


def test_an_overdue_station_is_unknown_until_an_alarm_blames_it():
    take("status", f"time,station,v\n{times.iso(ago(minutes=10))},A0,1\n")
    Station.objects.update(heartbeat_s=60)
    assert state() == ("unknown", ["No status for 10 min"])
    incident = Incident.objects.create(
        subject="Link R1", reason="2 are silent", opened=ago(minutes=9)
    )
    silent = alarm(metric=SILENCE, source="silence", incident=incident)
    Interruption.objects.create(station=silent.station, start=ago(minutes=10), provisional=True)
    assert state() == ("silent", ["Silent for 10 min: Link R1"])
    Interruption.objects.update(provisional=False, cause="telemetry", ticket="T-4")
    assert state()[0] == "down"
    assert state()[1][0] == "Data interrupted for 10 min: telemetry, ticket T-4"


def test_the_wall_names_what_needs_someone_and_the_overview_leads_to_it(person):
    client, path = person("viewer"), "/wall/"
    assert client.get(path).context["urgent"] == []
    Incident.objects.create(subject="Link <R1>", reason="2 are silent", opened=ago(minutes=9))
    Interruption.objects.create(
        station=Station.objects.first(), start=ago(hours=1), provisional=True
    )
    HeldMessage.objects.create(station="XX.Z9", time=times.now(), content={}, why="unknown station")
    Message.objects.create(key="stuck", error="refused")
    Message.objects.create(key="sent after all", error="refused", state="sent")
    Snapshot.objects.update(computed=ago(hours=3))
    page = client.get(path).text
    for words in (
        "Background work has not run for 3 h",
        "Link &lt;R1&gt;: 2 are silent",
        "1 mail or webhook can",
        "1 interruption waits",
        "1 status message is held",
    ):
        assert words in page
    page = client.get("/").context
    assert [notice.words[:15] for notice in page["urgent"] + page["chores"]] == ["Background work"]
    assert page["problems"]["total"] == client.get("/problems/").context["page"].paginator.count > 3
    assert len(page["problems"]["worst"]) == 3


def test_the_sound_is_for_critical_alarms_that_no_one_has_taken_up():
    alarm(severity="warning", metric="v")
    alarm(metric="w", acknowledged=times.now())
    assert overview_notices.count_audible_alarms() == 0
    alarm(), alarm("XX.B1")
    assert overview_notices.count_audible_alarms() == 2
    Window.objects.create(station="XX.B*", start=ago(hours=1), end=ago(hours=-1), reason="visit")
    assert overview_notices.count_audible_alarms() == 1


@pytest.mark.slow
@pytest.mark.one_database
def test_a_large_network_shows_its_troubled_stations_and_counts_the_rest(person, api):
    take("limits", "metric,low\nv,0\n")
    codes = [f"S{n}" for n in range(overview.MOST_TILES)]
    take("inventory", "network,station\n" + "".join(f"YY,{code}\n" for code in codes))
    take("status", "time,station,v\n" + "".join(f"{times.iso(times.now())},{c},1\n" for c in codes))
    alarm("YY.S7")
    client = person("viewer")
    page = client.get("/").context
    assert [tile["health"].station.code for tile in page["tiles"]] == ["YY.S7", "XX.A0", "XX.B1"]
    first = page["clusters"][0]
    assert (first.name, first.counts) == ("YY", {"critical": 1, "healthy": len(codes) - 1})
    assert len(client.get(f"{first.address}&state=healthy").context["tiles"]) == len(codes) - 1
    [listed] = api("viewer").get("/api/v1/states/?state=critical").json()["results"]
    assert (listed["station"], listed["reasons"]) == ("YY.S7", ["Water in the vault"])
    assert api().get("/api/v1/states/?state=fine").status_code == 400


@pytest.mark.slow
@pytest.mark.one_database
def test_each_role_sees_the_buttons_that_it_may_press(person):
    pk = alarm().pk
    pages = {
        r: person(r).get("/stations/XX.A0/").text for r in ("viewer", "maintainer", "operator")
    }
    assert [f"/from/alarm/{pk}/" in page for page in pages.values()] == [False, True, True]
    assert [">Acknowledge<" in page for page in pages.values()] == [False, False, True]


@pytest.mark.slow
def test_a_mended_channel_awaits_its_retest(person):
    take("calibrations", "time,channel,sensitivity,unit\n1973-01-01,A0.10.SHZ,5,mV/nm\n")
    client, button = person(), f"/work-orders/from/defect/{Defect.objects.get().pk}/"
    paths = ["/stations/XX.A0/", "/channels/XX.A0.10.SHZ/"]
    assert all(button in client.get(path).text for path in paths)
    client.post(button)
    assert not any("awaiting retest" in client.get(path).text for path in paths)
    WorkOrder.objects.update(state="completed", completed=times.now())
    assert all("awaiting retest" in client.get(path).text for path in paths)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_refresh_leaves_a_message_for_the_page_it_was_meant_for(person):
    client = person()
    client.post("/interruptions/new/", {"stations": "A0", "cause": "power"})
    assert "is logged at" not in client.get("/", headers={"X-Refresh": "1"}).text
    assert "is logged at XX.A0" in client.get("/").text


def test_search_ignores_case_beyond_ascii(api):
    take("inventory", "network,station,name\nXX,A0,Ørnes")
    assert api().get("/api/v1/search/?q=ørnes").json()["results"][0]["name"] == "XX.A0"


@pytest.mark.slow
@pytest.mark.one_database
def test_search_opens_an_exact_name_and_lists_the_rest(person, api):
    take(
        "work-orders", "number,opened,station,title\nW-7,1973-01-01,B1,Mend <i>100%</i> of fence\n"
    )
    client = person("viewer")
    for text, target in [
        ("a0", "/stations/XX.A0/"),
        ("XX.A0.--.LHZ", "/channels/XX.A0..LHZ/"),
        ("w-7", WorkOrder.objects.get().get_absolute_url()),
    ]:
        assert client.get("/search/", {"q": text}).url == target
    assert "Mend &lt;i&gt;100%" in client.get("/search/", {"q": "FENCE b1"}).text

    def names(text):
        return [hit["name"] for hit in api().get("/api/v1/search/", {"q": text}).json()["results"]]

    assert names("b1") == ["XX.B1", "XX.B1.10.SHZ", "W-7"]
    assert (names("%"), names("")) == (["W-7"], [])
    assert client.get("/search/", {"q": "x" * 201}).status_code == 400


def test_nothing_is_shown_to_strangers_or_to_stations(client, api):
    for path in ("/wall/", "/states/", "/search/", "/early-warnings/", "/stations/XX.A0/plot/"):
        assert "/sign-in/" in client.get(path).url
    for name in ("states", "search", "early-warnings"):
        assert api("station").get(f"/api/v1/{name}/").status_code == 403


def test_an_incident_is_acknowledged_as_one_and_hides_no_other_alarm(person):
    incident = Incident.objects.create(subject="Link R1", reason="silent", opened=ago(minutes=9))
    for code in ("XX.A0", "XX.B1"):
        alarm(code, metric=SILENCE, source="silence", incident=incident)
    alarm()
    client = person("operator")
    assert client.get("/").context["problems"]["critical"] == 2
    client.post(client.get("/wall/").context["urgent"][0].acknowledge)
    assert (
        overview_notices.count_audible_alarms(),
        client.get("/wall/").context["urgent"][0].acknowledge,
    ) == (1, "")


def test_a_reason_gives_the_latest_value_and_a_late_message_gets_its_grace():
    take("status", f"time,station,v\n{times.iso(ago(seconds=3630))},A0,10.5\n")
    Station.objects.update(heartbeat_s=3600)
    assert state()[0] == "healthy"
    alarm(metric="v", value=11, reason="v 11, below 12")
    assert state()[1] == ["V 11, below 12; now 10.5"]


def test_every_page_that_polls_says_so_and_so_leaves_messages_alone():
    templates = [path.read_text() for path in ROOT.glob("*/templates/**/*.html")]
    polling = [line for text in templates for line in text.splitlines() if '"every ' in line]
    assert polling
    assert [line for line in polling if "X-Refresh" not in line] == []
