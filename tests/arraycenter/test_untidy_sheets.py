"""The spreadsheets that a small network keeps for itself."""

import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from lxml import html

from arraycenter.intake.undo import later_changes, playback
from calibrations.models import Result
from maintenance.models import Repair, WorkOrder
from monitoring.models import Interruption, StatusBit
from stations.models import Epoch, Station
from tests.support.records import TESTER, attempt, places, take

pytestmark = pytest.mark.django_db

SITES = "Station,Site name,Lat,Sensor\nALP1,Alp,46.5,L-4C\nbrk2 ,Brook,46.6,\n"
OUTAGES = """Site,Went down,Back up,Reason,Notes
ALP1,14/11/2020 08:00,15/11/2020 10:30,battery flat,Swapped
BRK2,20/11/2020,still down,modem or battery,
All,08/12/2020 02:00,08/12/2020 04:00,Telemetry,
"""
REPAIRS = """Date,Station,Problem,What was done,Fixed on,Technician,Hours
14/11/2020,ALP1,Battery flat,Replaced it,15/11/2020,JM,2.5
15/12/2020,BRK2,Snow,,,,
"""


@pytest.fixture
def valley():
    return take("inventory", SITES, network="vs", channels="HHZ HHN VMZ")


def upload(client, kind, content):
    file = SimpleUploadedFile("sheet.csv", content.encode())
    return client.post(f"/imports/{kind}/", {"file": file})


def press(client, page, button, **typed):
    [control] = html.fromstring(page.text).xpath(f"//button[normalize-space()='{button}']")
    [form] = control.xpath("ancestor::form")
    assert all(form.inputs[name].type != "hidden" for name in typed)
    values = dict(form.form_values()) | typed | {"step": control.get("value")}
    return client.post(page.request["PATH_INFO"], values, follow=True)


def test_the_page_asks_for_the_network_and_then_for_channels(person):
    client = person("operator")
    page = upload(client, "inventory", SITES)
    assert "the field “Network”" in page.text
    assert "--map" not in page.text
    page = press(client, page, "Preview again", network="VS")
    assert "2 stations have no channels" in page.text
    page = press(client, page, "Preview again", channels="HHZ 0.HNZ")
    assert "have no channels" not in page.text
    press(client, page, "Import")
    assert sorted(Epoch.objects.values_list("channel__code", "system", "sensor"))[:2] == [
        ("VS.ALP1..HHZ", "BB", "L-4C"),
        ("VS.ALP1.00.HNZ", "SM", "L-4C"),
    ]
    page = press(client, upload(client, "interruptions", OUTAGES), "Preview again", free_text="on")
    press(client, page, "Import")
    assert Interruption.objects.count() == 4


def test_an_inventory_needs_its_network_from_somewhere(tmp_path):
    for content in (SITES, "network,station\n,A0\n"):
        assert "--network" in attempt("inventory", content).problems[0].cause
    assert places(attempt("inventory", "station\nVS.A\nB\n")) == [(3, "network")]
    assert attempt("inventory", "network,station\nXX,VS.A\n").refused
    for bad in ({"network": "V S"}, {"network": "VS", "channels": "H/Z"}):
        assert "is not a code" in attempt("inventory", SITES, **bad).problems[0].cause
    assert "takes no --network" in attempt("limits", SITES, network="VS").problems[0].cause
    (path := tmp_path / "sites.csv").write_text("network,station,channel\nXX,A,SHZ\n,B,\n")
    call_command("ingest", "inventory", path, "--network=VS", "--channels=HHZ")
    assert sorted(Epoch.objects.values_list("channel__code", flat=True)) == [
        "VS.B..HHZ",
        "XX.A..SHZ",
    ]


@pytest.mark.one_database
def test_common_channels_come_once_and_go_with_their_file(valley):
    again = take("inventory", SITES, network="vs", channels="HHZ HHN VMZ")
    assert (again.created, again.updated) == (0, 0)
    playback.undo(valley.source, TESTER)
    assert not Station.objects.exists()


def test_own_words_go_in_only_by_choice_and_each_guess_is_said(valley):
    [problem] = attempt("interruptions", "station,start,cause\nALP1,2020-01-01,powr\n").problems
    assert "did you mean power?" in problem.cause
    assert "--free-text" in problem.cause
    said = "\n".join(take("interruptions", OUTAGES, free_text=True).warnings)
    for guess in ("'Went down' as start", "power: 'battery flat'", "'All' is logged at each"):
        assert guess in said
    entries = Interruption.objects.order_by("start", "station__code")
    assert [(e.station.code, e.cause, e.note, e.end is None) for e in entries] == [
        ("VS.ALP1", "power", "battery flat\nSwapped", False),
        ("VS.BRK2", "unknown", "modem or battery", True),
        ("VS.ALP1", "telemetry", "", False),
        ("VS.BRK2", "telemetry", "", False),
    ]
    [problem] = attempt("interruptions", "station,start,end\nALP1,2020-01-01,soon\n").problems
    assert "leave it empty" in problem.cause


def test_all_means_the_running_stations_of_one_network(valley):
    take("inventory", "network,station,end\nVS,OLD,2001-01-01\nXX,A0,\n")
    row = "station,start,end\n{},2020-01-01,2020-01-02\n".format
    assert "write VS.* or *" in attempt("interruptions", row("all")).problems[0].cause
    assert attempt("interruptions", row("ZZ.*")).refused
    assert take("interruptions", row("vs.*")).created == 2


def test_a_repair_log_goes_in_with_its_hours(valley):
    said = take("work-orders", REPAIRS, dry_run=True).warnings
    assert said[-1].startswith("2 orders have no failure type")
    source = take("work-orders", REPAIRS).source
    order = WorkOrder.objects.get(state="completed")
    assert (order.title, order.resolution, order.assignee) == ("Battery flat", "Replaced it", "JM")
    assert [(r.order, r.hours) for r in Repair.objects.all()] == [(order, 2.5)]
    again = take("work-orders", REPAIRS)
    assert (again.created, again.updated) == (0, 0)
    playback.undo(source, TESTER)
    assert not WorkOrder.objects.exists()


def test_an_inventory_may_head_its_stations_stn():
    assert "'Stn' as station" in take("inventory", "Net,Stn\nhn,ab1\n").warnings[0]
    assert Station.objects.get().code == "HN.AB1"


def test_a_guess_gives_way_to_a_known_heading():
    outcome = take("work-orders", "Date,Created,Summary,Problem\n2020-05-05,2020-01-01,A,B\n")
    assert outcome.warnings == ["columns ignored: 'Date', 'Problem'"]
    assert WorkOrder.objects.get().opened.month == 1


@pytest.mark.one_database
def test_a_component_is_the_one_sensor_channel_that_ends_in_it(valley):
    sheet = "Station,Component,Date,Natural period (s)\nALP1,z,2020-11-18,1.01\n"
    assert "ends in it: VS.ALP1..HHZ" in take("calibrations", sheet).warnings[1]
    assert Result.objects.get().quantity == "free_period"
    take("inventory", "network,station,channel\nVS,ALP1,HNZ\n")
    assert "could be VS.ALP1..HHZ or" in attempt("calibrations", sheet).problems[0].cause


def test_a_file_that_is_mapped_anew_says_so(valley):
    log = "station,start,end,who\nALP1,2020-01-01,,JM\n"
    take("interruptions", log)
    said = take("interruptions", log, mapping=(("who", "note"),)).warnings
    assert said[-1].endswith("is read differently this time; records updated: 1")


def test_a_status_word_in_another_case_is_the_same_word(valley):
    words = "metric,bit,flag\n{},0,{}\n".format
    take("status-words", words("Alarms", "door"))
    take("status-words", words("ALARMS", "lid"))
    assert list(StatusBit.objects.values_list("metric", "flag")) == [("Alarms", "lid")]
    take("status", "station,time,alarms\nALP1,2020-01-01,1\n")
    take("status-words", words("ALARMS", "hatch"))
    assert list(StatusBit.objects.values_list("metric", "flag")) == [("alarms", "hatch")]


def test_records_have_english_plurals():
    plurals = {later_changes.plural(model) for model in apps.get_models()}
    assert {"analyses", "series", "stations"} <= plurals
    assert not [word for word in plurals if word.endswith("ss")]


@pytest.mark.one_database
def test_a_bare_code_joins_the_only_network_and_removing_asks_first(valley, person):
    client = person("operator")
    page = client.post("/stations/new/", {"code": "gln7", "channels": "HHZ"}, follow=True)
    assert "VS.GLN7 is saved" in page.text
    take("inventory", "station\nXX.A0\n")
    assert "VS.GLN8 or XX.GLN8" in client.post("/stations/new/", {"code": "GLN8"}).text
    form = html.fromstring(client.get("/stations/VS.GLN7/edit/").text)
    assert form.xpath("//details[not(@open)]/button[@name='remove']")
