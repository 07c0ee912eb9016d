"""Time counts only where something could have shown it missing, on every page alike."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps

from arraycenter import history, times
from arraycenter.intake.undo import playback
from arraycenter.periods import Period
from dashboard import availability_snapshot
from dashboard.models import Snapshot
from monitoring.models import Interruption, NetworkLog
from reports import archive, catalogue, formats, mail_text, regular_reports
from reports.models import Issue
from stations.models import Station
from stations.scope import WHOLE_ARRAY
from tests.support.records import TESTER, by, report, take
from tests.waveforms.making import DAY, figures, iso, records, scan, write
from waveforms import gap_causes, network_logs

UPGRADE = import_module("reports.migrations.0003_keep_figures_of_earlier_releases")
TYPED = {"station": "XX.B1", "start": iso(0), "end": iso(6 * 3600), "cause": "telemetry"}
CLOSED_STATION = """<FDSNStationXML><Network code="XX">
<Station code="A1" startDate="2020-01-01T00:00:00" endDate="2020-03-02T00:00:00">
<Channel code="LHZ" locationCode="" startDate="2020-01-01T00:00:00"><SampleRate>1</SampleRate>
</Channel></Station></Network></FDSNStationXML>"""


def the_day():
    return report("availability", iso(0), iso(86400))


def b1():
    return by("station", the_day()["stations"])["XX.B1"]


@pytest.fixture
def measured(array, tmp_path):
    """XX.A0..LHZ has the first three quarters of the day's first hour."""
    write(tmp_path / "a", records(0, 2700))
    scan(tmp_path)


@pytest.mark.one_database
def test_an_inventory_alone_gives_no_figure(array):
    found = the_day()
    for row in (found["array"], *found["systems"], *found["stations"], *found["channels"]):
        assert (row["availability_pct"], row["usable_pct"], row["basis"]) == (None, None, "none")
    assert (found["array"]["expected_hours"], found["array"]["unknown_hours"]) == (0, 96)
    assert (b1()["link_availability_pct"], found["systems"][0]["interruption_pct"]) == (None, None)
    content = formats.named("csv").render(catalogue.build("availability", iso(0), iso(86400)))
    assert content.splitlines()[0].endswith(b",channel,known_pct,unknown_hours")


@pytest.mark.one_database
def test_nothing_is_expected_after_a_station_has_closed(db, tmp_path):
    take("inventory", CLOSED_STATION)
    write(tmp_path / "a", records(0, 3600, "XX.A1..LHZ"))
    scan(tmp_path, register=False)
    assert figures(0, 30 * 86400, "XX.A1..LHZ")["expected_hours"] == 24
    assert report("availability", "2020-04-01", "2020-05-01")["channels"] == []


@pytest.mark.slow
@pytest.mark.one_database
def test_an_import_starts_a_log_and_its_undoing_ends_it(measured):
    outcome = take("interruptions", f"station,start,end\nB1,{iso(0)},{iso(6 * 3600)}\n")
    assert (b1()["availability_pct"], b1()["basis"]) == (75, "log")
    playback.undo(outcome.source, TESTER)
    assert (b1()["availability_pct"], b1()["unknown_hours"]) == (None, 24)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_typed_entry_starts_a_log_only_without_waveforms(array, api, person, tmp_path):
    entry = api("operator").post("/api/v1/interruptions/", TYPED).json()
    page, client = f"/interruptions/{entry['id']}/", person("viewer")
    assert (entry["origin"], b1()["link_availability_pct"]) == ("typed", 75)
    assert not client.get(page).context["uncounted"]

    write(tmp_path / "a", records(0, 2700))
    scan(tmp_path)
    found = the_day()
    short_period = by("system", found["systems"])["SP"]
    assert (short_period["interruption_hours"], short_period["interruption_pct"]) == (6, None)
    assert "XX.B1 are logged for 6.0 channel hours of unknown time" in found["cautions"][-1]
    assert "no figure for XX.A0.10.SHZ, XX.A0.20.SHZ, XX.B1." in found["cautions"][0]
    assert "the network keeps a log" in client.get(page).text


@pytest.mark.slow
@pytest.mark.one_database
def test_explaining_a_gap_starts_no_log(measured):
    start, end = (times.parse_time(iso(edge)) for edge in (0, 7200))
    [entry] = gap_causes.explain(Station.objects.get(code="XX.A0"), start, end, "power", TESTER)
    assert (entry.origin, b1()["basis"]) == ("gap", "none")


def test_an_administrator_has_the_last_word(measured, api, person):
    client, address = api("admin"), "/api/v1/network-logs/XX/"
    client.post("/api/v1/interruptions/", TYPED)
    person("admin").post("/interruptions/networks/XX/", {"setting": "yes", "since": iso(4 * 3600)})
    assert (b1()["availability_pct"], b1()["unknown_hours"]) == (90, 4)
    assert client.get("/api/v1/network-logs/").json()["results"][0]["since"] == iso(4 * 3600)

    for wrong in ({"setting": "no", "since": DAY}, {"setting": "yes", "since": "2199-01-01"}, {}):
        assert client.put(address, wrong, format="json").status_code == 400
    assert client.put("/api/v1/network-logs/YY/", {"setting": "no"}).status_code == 404
    take("interruptions", "station,start\nA0,2021-01-01\n")
    assert client.put(address, {"setting": "no"}).json()["keeps_log"] is False
    assert b1()["basis"] == "none"
    assert history.changes_to(NetworkLog, [NetworkLog.objects.get().pk]).count() == 2


@pytest.mark.slow
def test_a_station_has_one_figure_on_every_page(measured, clock, person):
    clock(iso(5 * 86400))
    network_logs.choose("XX", "yes", times.parse_time(iso(2 * 86400)), TESTER)
    Station.objects.filter(code="XX.B1").update(code="YY.B1")
    Snapshot.objects.create(
        name=availability_snapshot.NAME, computed=times.now(), figures={"stations": {}}
    )
    client, found = person("viewer"), report("availability", None, None)
    share = by("station", found["stations"])["XX.A0"]["availability_pct"]
    assert share == pytest.approx(100 * (2 * 72 + 0.75) / (2 * 72 + 120), abs=0.01)

    first, last = client.get("/").context["tiles"]
    assert (first["availability"], first["rests_on"]) == (f"{share:.2f}", "on 12 % of the time")
    assert (last["health"].station.code, last["availability"]) == ("YY.B1", None)
    assert client.get("/stations/XX.A0/").context["headlines"][0].value == share
    calendar = client.get("/stations/XX.A0/waveforms/").context
    assert calendar["total"]["share"] == f"{share:.3f}"
    for row in calendar["rows"]:
        own = by("channel", found["channels"])[row["channel"]]["availability_pct"]
        assert client.get(f"/channels/{row['channel']}/").context["headlines"][0].value == own
        assert (row["share"], row["cells"][0]["level"]) == (f"{own:.3f}", "unknown")


@pytest.mark.slow
@pytest.mark.one_database
def test_no_target_is_judged_and_no_change_claimed_on_time_that_is_mostly_unknown(array):
    network_logs.choose("XX", "yes", times.parse_time("2020-03-26"), TESTER)
    built = catalogue.build("operations", "2020-03-01", "2020-03-31")
    assert {row["target"] for row in built.table("systems").rows} == {"unknown"}
    findings = {row["topic"]: row["finding"] for row in built.table("summary").rows}
    assert findings["Availability"].startswith("Too little is known to judge the target")
    assert findings["Defects"] == "Unknown: no test results."
    assert findings["Failures"].startswith("Unknown: no work order")
    assert mail_text.summary(built) == "failures unknown, availability 100.00 % on 17 % of the time"
    digest = mail_text.summary(catalogue.build("daily-digest", "2020-03-01", "2020-03-02"))
    assert digest == "0 alarms, new defects unknown, 0 interruptions, availability unknown"
    for start, end, change in (("03-28", "04-04", None), ("04-04", "04-11", 0)):
        weekly = report("defective-channels", f"2020-{start}", f"2020-{end}")
        assert weekly["systems"][0]["change_pct"] == change


@pytest.mark.parametrize(("channel", "pinned"), [("", ["XX"]), ("XX.A0..LHZ", [])])
def test_the_upgrade_keeps_a_typed_log_that_decided_figures(measured, api, channel, pinned):
    place = {"channel": channel} if channel else {}
    api("operator").post("/api/v1/interruptions/", TYPED | {"station": "XX.A0"} | place)
    take("inventory", "network,station,channel\nYY,C,BHZ\n")
    take("interruptions", f"station,start\nC,{DAY}\n")
    Interruption.objects.update(origin="typed")
    UPGRADE.mark_origins(apps, None)
    UPGRADE.pin_typed_logs(apps, None)
    origins = dict(Interruption.objects.values_list("station__code", "origin"))
    assert origins == {"XX.A0": "typed", "YY.C": "imported"}
    assert [row.network for row in NetworkLog.objects.filter(setting="yes")] == pinned


@pytest.mark.parametrize("reviewed_first", [True, False])
def test_the_upgrade_outdates_no_issue_but_late_evidence_does(array, reviewed_first):
    # Release 0.2.0 counted as if every network kept a log.
    network_logs.choose("XX", "yes", None, TESTER)
    week = Period.week("1973-W26")
    archive.publish(regular_reports.named("interruption-log"), WHOLE_ARRAY, week)
    NetworkLog.objects.all().delete()
    UPGRADE.mark_issues(apps, None)
    for _ in range(2 if reviewed_first else 0):
        archive.review(Issue.objects.get())
        assert Issue.objects.get().state == "current"
    take("interruptions", f"station,start\nA0,{times.iso(week.start + timedelta(days=1))}\n")
    archive.review_due()
    assert Issue.objects.get().state == "outdated"
