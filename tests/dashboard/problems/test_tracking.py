"""One cause is one problem, and its id lasts. No worker runs in these tests."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from arraycenter import times
from dashboard.models import Problem
from monitoring.alarms import external_alarms
from monitoring.models import Alarm, Interruption
from quality import check_results
from quality.models import CheckResult
from stations.models import Channel, Station
from tests.support.records import take
from tests.waveforms.making import records, scan, write

ALL, LINKED = "A L1 L2 L3", "L1 L2 L3"


def fail_check(net, codes, quantity="clock", days=1):
    channels = Channel.objects.filter(code__in=codes)
    results = [
        CheckResult(channel=channel, time=net.now - timedelta(days=day + 1), verdict="failed")
        for channel in channels
        for day in range(days)
    ]
    check_results.store(quantity, [channel.pk for channel in channels], results)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_alarm_keeps_one_id_as_it_worsens_closes_and_relapses(net):
    net.send("A", ago=40, battery_voltage=11.8)
    first = net.do("acknowledge", net.one())
    assert (first["severity"], first["stations"], first["owner"]) == ("warning", ["XX.A"], None)
    net.send("A", ago=30, battery_voltage=11.0)
    worse = net.one()
    assert (worse["id"], worse["severity"], worse["acknowledged"]) == (
        first["id"],
        "critical",
        None,
    )
    net.send("A", ago=20, battery_voltage=12.6)
    assert (net.problems(), net.one("closed")["id"]) == ([], first["id"])
    net.send("A", ago=10, battery_voltage=11.8)
    assert (net.one()["id"], net.one()["since"]) == (first["id"], first["since"])


@pytest.mark.slow
def test_a_silence_with_its_entry_is_one_problem_that_needs_a_cause_after_it_ends(net, person):
    net.run(2, ALL)
    net.run(3, LINKED)
    problem = net.one()
    assert (problem["title"], problem["lost_channel_hours"]) == ("XX.A is silent", 0.1)
    assert problem["likely_cause"] is None
    assert [record["kind"] for record in net.story(problem)["records"]] == [
        "silence",
        "interruption",
    ]
    net.run(1, ALL)
    assert (net.problems(), net.one("closed")["needs"]) == ([], "explain")
    assert "XX.A was silent" in person("viewer").get("/problems/").text
    net.do("explain", problem, cause="telemetry")
    assert Interruption.objects.values_list("cause", "provisional").get() == ("telemetry", False)
    assert "XX.A was silent" not in person("viewer").get("/problems/").text


@pytest.mark.slow
def test_a_link_takes_in_its_stations_and_lets_go_of_one_that_stays_away(net, person):
    net.run(2, ALL)
    net.run(1, "A L2 L3")
    net.run(1, "A")
    early = net.do("note", net.one(), note="Rang the farmer")
    net.run(3, "A")
    link = net.one()
    assert (link["id"], link["title"]) == (early["id"], "Link R1 is down")
    assert link["stations"] == ["XX.L1", "XX.L2", "XX.L3"]
    assert link["likely_cause"].startswith("Telemetry. All 3 stations")
    net.do("explain", link)
    assert list(Interruption.objects.values_list("cause", flat=True)) == ["telemetry"] * 3
    net.run(5, "A L2 L3")
    assert net.titles() == ["XX.L1 is silent"]
    over = net.one("closed")
    assert (over["id"], over["notes"][0]["note"]) == (early["id"], "Rang the farmer")


@pytest.mark.one_database
@pytest.mark.slow
def test_a_low_battery_parts_from_a_silence_that_turns_out_to_be_the_links(net):
    net.run(2, ALL)
    net.send("L1", ago=0.5, battery_voltage=11.8)
    battery = net.do("own", net.one())
    net.run(1, "A L2 L3")
    net.run(1, "A")
    assert (net.one()["id"], net.one()["title"]) == (battery["id"], "XX.L1 is silent")
    net.run(2, "A")
    link, parted = net.problems()
    assert (link["title"], link["owner"]) == ("Link R1 is down", None)
    assert (parted["id"], parted["title"]) == (battery["id"], battery["title"])


@pytest.mark.slow
def test_two_problems_that_become_one_keep_their_addresses_owner_and_notes(net, person):
    take("interruptions", "station,start,cause\nL1,2026-01-05T18:00,telemetry")
    take("interruptions", "station,start,cause\nL2,2026-01-05T18:05,telemetry")
    second, first = net.problems()
    net.do("own", second)
    net.do("note", second, note="The mast is down")
    take("interruptions", "station,start,cause\nL3,2026-01-05T18:07,telemetry")
    whole = net.one()
    assert (whole["id"], whole["owner"]) == (first["id"], "token operator")
    assert whole["notes"][0]["note"] == "The mast is down"
    assert net.story(second)["id"] == first["id"]
    assert person("viewer").get(second["url"]).url == first["url"]
    Interruption.objects.filter(station__code="XX.L3").delete()
    parted = {problem["id"]: problem for problem in net.problems()}
    assert parted[second["id"]]["stations"] == ["XX.L2"]
    assert (parted[first["id"]]["notes"], len(parted[second["id"]]["notes"])) == ([], 1)


@pytest.mark.slow
def test_a_falling_battery_and_the_silence_after_it_are_one_with_a_cause_to_accept(net):
    for hours, volts in ((9, 12.7), (5, 12.2), (2, 11.7), (0.5, 11.1)):
        net.send("A", ago=60 * hours, battery_voltage=volts)
    net.run(2, ALL)
    net.run(3, LINKED)
    problem = net.one()
    assert problem["likely_cause"].startswith("Power. The battery fell from 12.7 to 11.1")
    assert net.do("explain", problem)["cause"] == "power"
    entry = Interruption.objects.get()
    assert (entry.cause, entry.provisional) == ("power", False)
    assert entry.note.startswith("The battery fell")


@pytest.mark.slow
@pytest.mark.one_database
def test_nightly_dropouts_in_the_log_suggest_power(net):
    nights = "".join(f"A,2026-01-0{day}T10:00,2026-01-0{day}T16:00\n" for day in (3, 4))
    take("interruptions", f"station,start,end\n{nights}A,2026-01-05T11:00,\n")
    assert "came back with the sun" in net.one()["likely_cause"]
    net.now += timedelta(hours=3)
    assert net.one()["likely_cause"] is None


@pytest.mark.slow
@pytest.mark.one_database
def test_status_that_outlasts_the_waveforms_suggests_equipment(net):
    station = Station.objects.get(code="XX.A")
    reason = "No data since 2026-01-05 18:20 UTC on LHN, LHZ"
    external_alarms.raise_alarm(station, "data_latency", "critical", reason)
    net.send("A", ago=41)
    assert (net.one()["since"], net.one()["likely_cause"]) == ("2026-01-05T18:20:00Z", None)
    net.send("A")
    assert net.one()["suggested_cause"] == "equipment"


def test_status_that_returns_without_the_waveforms_replaces_the_cause_of_the_silence(net):
    net.send("A", ago=300, battery_voltage=12.8)
    net.send("A", battery_voltage=11.5)
    net.run(10)
    reason = "No data since 2026-01-05 19:00 UTC on LHN, LHZ"
    external_alarms.raise_alarm(
        Station.objects.get(code="XX.A"), "data_latency", "critical", reason
    )

    def outage():
        [found] = net.problems(query="station=A")
        return found

    assert outage()["suggested_cause"] == "power"
    net.run(2, sending="A")
    assert outage()["suggested_cause"] == "power"
    net.run(6, sending="A")
    assert "Status still comes while the waveforms have stopped" in outage()["likely_cause"]
    net.run(10)
    assert "Status still comes" not in (outage()["likely_cause"] or "")


@pytest.mark.slow
@pytest.mark.one_database
def test_a_swap_is_blamed_only_at_its_own_station_and_time(net):
    take(
        "equipment",
        "model,serial,station,start\nQ330,7,A,2026-01-05T17:50\nQ330,8,L1,2026-01-05T09:00",
    )
    for station in ("A", "L1"):
        net.send(station, ago=60, vault_water=True)
    causes = {problem["stations"][0]: problem["likely_cause"] for problem in net.problems()}
    assert causes["XX.L1"] is None
    assert "the fitting of Q330 7" in causes["XX.A"]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_clock_on_several_channels_is_one_problem_from_finding_to_defect(net):
    fail_check(net, ["XX.A..LHZ", "XX.A..LHN"])
    found = net.one()
    assert (found["title"], found["needs"]) == (
        "XX.A clock failed its check on 2 channels",
        "decide",
    )
    confirmed = net.do("confirm", found)
    assert (confirmed["id"], confirmed["needs"]) == (found["id"], "order")
    assert confirmed["title"] == "XX.A clock is defective on 2 channels"
    assert confirmed["defective_channel_hours"] == 48


def test_dismissing_a_finding_needs_a_reason_and_closes_its_problem(net):
    fail_check(net, ["XX.A..LHZ"])
    found = net.one()
    assert net.client.post(f"/api/v1/problems/{found['id']}/dismiss/", {}).status_code == 400
    assert net.do("dismiss", found, note="A storm")["closed"] == times.iso(net.now)


@pytest.mark.slow
def test_each_long_gap_is_a_problem_until_it_is_explained(net, tmp_path, person):
    hour = 3600
    parts = [(0, 2 * hour), (4 * hour, 3 * hour), (9 * hour, 10 * hour)]
    made = [records(*part, "XX.A..LHZ", 0.1, day="2026-01-05") for part in parts]
    write(tmp_path / "data", *made)
    scan(tmp_path, register=False)
    later, earlier = net.problems()
    assert (earlier["title"], earlier["lost_channel_hours"]) == ("Gap of 2 h at XX.A", 2)
    assert "Time without data" in person("viewer").get(earlier["url"]).text
    explained = net.do("explain", earlier, cause="power")
    assert (explained["id"], explained["state"], explained["cause"]) == (
        earlier["id"],
        "closed",
        "power",
    )
    assert explained["lost_channel_hours"] == 2
    assert net.one()["id"] == later["id"]
    assert Interruption.objects.get().hours == 2


def test_old_history_and_closed_stations_need_nobody(net):
    take("status", "time,station,battery_voltage\n2024-03-01,A,10\n2024-03-02,A,13")
    take("interruptions", "station,start,end,cause\nA,2024-03-01,2024-03-02,power")
    take("inventory", "network,station,channel,start,end\nXX,OLD,SHZ,1970-01-01,1978-01-01")
    take("interruptions", "station,start,cause\nOLD,1977-12-01,equipment")
    take("interruptions", "station,start,end,cause\nA,2026-01-05T18:00,2026-01-06,maintenance")
    assert Alarm.objects.count() == 1
    assert (net.problems("all"), Problem.objects.count()) == ([], 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_what_came_and_went_unseen_is_among_the_closed(net):
    net.send("A", ago=50, vault_water=True)
    net.send("A", ago=40, vault_water=False)
    assert net.one("closed")["closed"] == "2026-01-05T18:20:00Z"


@pytest.mark.slow
@pytest.mark.one_database
def test_a_held_message_is_a_problem_until_its_station_is_added(net):
    net.send("XX.NEW")
    assert (net.one()["needs"], net.one()["detail"]) == ("look", "1 message from XX.NEW")
    take("inventory", "network,station\nXX,NEW")
    assert net.problems() == []


@pytest.mark.slow
def test_the_worst_comes_first_and_filters_narrow_the_list(net):
    net.send("A", ago=9, vault_water=True)
    net.send("L1", ago=8, vault_water=True)
    net.send("L2", ago=30, battery_voltage=10)
    assert [problem["stations"][0] for problem in net.problems()] == ["XX.L2", "XX.L1", "XX.A"]
    net.do("acknowledge", net.problems()[1])
    net.do("own", net.problems()[0])
    assert [problem["stations"][0] for problem in net.problems()] == ["XX.L2", "XX.A", "XX.L1"]
    for query, count in {"station=a": 1, "owner=me": 1, "owner=-": 2, "q=water": 2}.items():
        assert len(net.problems(query=query)) == count


@pytest.mark.parametrize(
    "path", [pytest.param("/problems/", marks=pytest.mark.slow), "/api/v1/problems/?state=open"]
)
def test_the_number_of_queries_does_not_grow_with_the_problems(net, person, path):
    client = person("operator")

    def queries_with(names):
        rows = "".join(f"XX,{n},{c},46,100,1,2020-01-01\n" for n in names for c in ("LHZ", "LHN"))
        take("inventory", f"network,station,channel,latitude,longitude,sample_rate,start\n{rows}")
        take("interruptions", "station,start\n" + "".join(f"{n},2026-01-05T18:00\n" for n in names))
        readings = "".join(f"2026-01-05T17:00,{name},12.5,true\n" for name in names)
        take("status", f"time,station,battery_voltage,vault_water\n{readings}")
        fail_check(net, [f"XX.{name}..LHZ" for name in names], days=2)
        with CaptureQueriesContext(connection) as new:
            client.get(path)
        ids = [problem["id"] for problem in net.problems()]
        net.client.post("/api/v1/problems/order/", {"ids": ids})
        net.client.post("/api/v1/problems/note/", {"ids": ids, "note": "Seen"})
        with CaptureQueriesContext(connection) as steady:
            assert client.get(path).status_code == 200
        assert not any(query["sql"].startswith(("INSERT", "UPDATE")) for query in steady)
        return len(ids), len(new), len(steady)

    client.get(path)
    few, many = queries_with(["S1"]), queries_with([f"T{n}" for n in range(3)])
    assert (few[0], many[0]) == (3, 12)
    assert many[2] == few[2]
    # Only the second time are there stored problems to read while the new ones are added.
    assert many[1] <= few[1] + 2


@pytest.mark.slow
@pytest.mark.one_database
def test_a_logged_outage_blames_its_link_only_if_no_station_was_spared(net):
    take("interruptions", "station,start,note\nL1,2026-01-05T18:00,Rang\nL2,2026-01-05T18:00,")
    assert net.one()["likely_cause"] is None
    take("interruptions", "station,start\nL3,2026-01-05T18:04")
    assert (net.one()["suggested_cause"], net.one()["needs"]) == ("telemetry", "explain")
    net.do("explain", net.one())
    assert set(Interruption.objects.values_list("cause", flat=True)) == {"telemetry"}
    assert Interruption.objects.get(station__code="XX.L1").note.startswith("Rang\nAll 3 stations")


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize(("channel", "expected"), [("", None), ("XX.A..LHZ", "maintenance")])
def test_between_weekly_tests_only_work_on_the_sensor_is_blamed(net, channel, expected):
    take("tolerances", "profile,quantity,low,high,unit\nLP,free_period,19,21,s")
    take(
        "calibrations", "time,channel,free_period\n2025-12-28,XX.A..LHZ,20\n2026-01-04,XX.A..LHZ,25"
    )
    take(
        "work-orders",
        f"opened,completed,station,channel,title\n2025-12-29,2025-12-30,A,{channel},Job",
    )
    assert net.one()["suggested_cause"] == expected


@pytest.mark.slow
def test_explaining_waveforms_that_have_stopped_opens_an_entry_in_the_same_problem(net, tmp_path):
    write(tmp_path / "data", records(0, 15 * 3600, "XX.A..LHZ", 0.1, day="2026-01-05"))
    scan(tmp_path / "data", register=False)
    reason = "No data since 2026-01-05 15:00 UTC on LHZ"
    external_alarms.raise_alarm(Station.objects.get(code="XX.A"), "data_latency", "warning", reason)
    late = net.one()
    assert late["lost_channel_hours"] == 4
    net.do("explain", late, cause="equipment")
    assert (net.one()["id"], net.one()["needs"]) == (late["id"], "order")
    assert Interruption.objects.values_list("channel__code", "end").get() == ("XX.A..LHZ", None)
