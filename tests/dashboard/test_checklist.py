from datetime import timedelta

import pytest
from django.urls import reverse

from arraycenter import times
from quality.models import Finding
from reports import mailing
from stations.models import Channel, Epoch
from tests.support.records import TESTER, take
from tests.waveforms.making import records, scan, write


def done(api):
    return [
        s["step"] for s in api("viewer").get("/api/v1/checklist/").json()["results"] if s["done"]
    ]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_checklist_leads_to_a_report_on_the_period_of_the_records(person, api):
    client = person("operator")
    assert client.get("/").context["next_step"].key == "inventory"
    take("inventory", "network,station,channel\nXX,A0,SHZ")
    assert client.get("/").context["next_step"].key == "data"
    take("interruptions", "station,start,end\nA0,1973-01-01 06:00,1973-01-02 06:00")
    assert client.get("/").context["next_step"].key == "recipients"
    api().post("/api/v1/notifications/", {"name": "Duty", "address": "duty@example.org"})
    assert client.get("/").context["next_step"].key == "report"
    report = client.post("/start/", {"report": ""}, follow=True)
    assert report.redirect_chain[0][0] == "/reports/availability/?from=1973-01-01&to=1973-01-02"
    assert "50.00" in report.text
    left = [step.key for step in client.get("/").context["first_steps"]]
    assert left == ["recipients", "responses", "status", "calibrations", "maintenance", "mail"]
    assert done(api) == ["inventory", "data", "recipients", "report"]


def test_a_network_with_waveforms_is_asked_for_responses(array, person, api, tmp_path):
    client = person()
    scan(write(tmp_path / "day", records(0, 600)), register=False)
    api().post("/api/v1/notifications/", {"name": "Duty", "address": "duty@example.org"})
    page = client.get("/")
    assert page.context["next_step"].key == "responses"
    assert "No alarm is mailed until" in page.text
    Epoch.objects.filter(channel__station__code="XX.A0").update(scale=6e8)
    page = client.get("/")
    assert page.context["next_step"].key == "report"
    assert "No response is known for XX.B1.10.SHZ." in page.text


@pytest.mark.slow
@pytest.mark.one_database
def test_waveforms_that_match_no_channel_do_not_settle_the_data_step(array, person, tmp_path):
    scan(write(tmp_path / "day", records(0, 600, "YY.A0..LHZ")), register=False)
    assert "None of the waveforms belongs to a channel" in person().get("/").text


@pytest.mark.slow
@pytest.mark.one_database
def test_it_offers_only_what_the_role_may_do_and_can_be_put_away(array, person):
    assert 'id="checklist"' not in person("viewer").get("/").text
    assert "Scan a miniSEED archive" in person("admin").get("/").text
    operator = person("operator")
    assert "Scan a miniSEED archive" not in operator.get("/").text
    assert 'id="checklist"' not in operator.post("/start/", {"hide": ""}, follow=True).text
    assert "Read your first report" in operator.get("/start/").text


@pytest.mark.slow
@pytest.mark.one_database
def test_with_stations_the_overview_has_only_the_next_step_below_its_figures(array, person):
    page = person().get("/").text
    assert page.index('id="headlines"') < page.index("Next: Connect the data")
    assert "Read your first report" not in page


@pytest.mark.slow
@pytest.mark.one_database
def test_stations_without_channels_are_named(array, person):
    take("inventory", "network,station\nXX,C2\nXX,D3")
    page = person("operator").get("/").text
    assert "2 stations have no channels (XX.C2, XX.D3)" in page
    assert "in part" in page


def test_the_first_report_follows_an_outage_to_today(array, person):
    take("interruptions", f"station,start\nA0,{times.iso(times.now() - timedelta(days=5))}")
    address = person("operator").post("/start/", {"report": ""}).url
    assert address.endswith(f"to={times.now().date()}")


def test_the_first_report_leaves_out_a_day_that_a_last_record_only_touches(array, person, tmp_path):
    scan(write(tmp_path / "day", records(-20, 86_450)))
    address = person("operator").post("/start/", {"report": ""}).url
    assert address.endswith("from=2020-03-01&to=2020-03-01")


@pytest.mark.one_database
def test_a_channel_that_has_just_failed_a_check_is_named_on_the_wall(array, person, later):
    when = {"first": times.now(), "last": times.now()}
    channel = Channel.objects.get(code="XX.A0..LHZ")
    Finding.objects.create(channel=channel, quantity="dead", state="suspicion", count=1, **when)
    assert "waits to be confirmed on XX.A0..LHZ" in person("viewer").get("/wall/").text
    later(days=8)
    assert "waits to be confirmed" not in person("viewer").get("/wall/").text


@pytest.mark.slow
@pytest.mark.one_database
def test_mail_that_would_not_arrive_is_not_passed_off_as_sent(array, person, settings):
    settings.EMAIL_URL = settings.SITE_URL = ""
    item, admin = mailing.subscribe("a@example.org", mailing.REPORT, TESTER), person()
    pages = [
        "/start/",
        reverse("new-subscription"),
        reverse("subscribers"),
        item.get_absolute_url(),
    ]
    for page in (admin.get(address).text for address in pages):
        assert "No mail leaves this machine" in page
        assert "only on this machine" in page
    settings.EMAIL_URL, settings.SITE_URL = "smtp://relay.example.org", "https://example.org"
    assert not any("this machine" in admin.get(address).text for address in pages)
