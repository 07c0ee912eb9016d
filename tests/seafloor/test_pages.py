import io

import pytest
from django.core.management import call_command

from arraycenter import history
from reports import catalogue, formats
from seafloor.forms import DeploymentForm
from seafloor.models import Deployment
from tests.seafloor.campaign import CURRENT, OLDER, version_2
from tests.support.records import by, report, take


@pytest.fixture(autouse=True)
def campaign(db):
    take("deployments", CURRENT)
    take("deployments", OLDER)


def deployment(code):
    return Deployment.objects.get(station__code=f"7S.{code}")


def test_the_pages_show_drift_flags_and_leap_seconds(person):
    client = person("viewer")
    assert all(words in client.get("/deployments/").text for words in ("2.0000", "1 missing"))
    narrowed = client.get("/deployments/?state=missing").text
    assert ("7S.NO" in narrowed, "7S.OB1" in narrowed) == (True, False)
    assert "later records move back 1 s" in client.get(deployment("OB3").get_absolute_url()).text
    assert "No sync at recovery" in client.get(deployment("NO").get_absolute_url()).text


def test_a_sync_is_mended_in_the_page_and_nothing_else_changes(person):
    own = deployment("OB3")
    shown = {field.name: field.value() or "" for field in DeploymentForm(instance=own)}
    client, address = person("operator"), f"/deployments/{own.pk}/edit/"
    assert "is not a time" in client.post(address, shown | {"end_sync_instrument": "x"}).text
    client.post(address, shown | {"end_sync_instrument": "2017-07-01 00:00:01.1035"})
    assert deployment("OB3").clock.offset_s == 0.7385
    assert list(history.changes_to(Deployment, [own.pk]).get(actor="operator").after) == ["syncs"]
    take("deployments", OLDER)
    assert deployment("OB3").clock.offset_s == 0.7385


@pytest.mark.one_database
def test_a_deployment_is_added_in_the_page(array, person):
    given = {"station": "A0", "start": "2020-01-01", "start_sync_reference": "2020-01-01 00:00"}
    client = person("operator")
    assert client.post("/deployments/new/", given).status_code == 302
    assert Deployment.objects.get(station__code="XX.A0").station.reporting == "offline"
    assert client.post("/deployments/new/", given).context["form"].errors


def test_syncs_are_read_and_replaced_through_the_api(api):
    client, address = api("operator"), f"/api/v1/deployments/{deployment('NO').pk}/"
    syncs = client.get(address).json()["syncs"]
    syncs[1]["reference"] = "2021-07-20T00:00:01.8214Z"
    answer = client.patch(address, {"syncs": syncs}).json()
    assert (answer["offset_s"], answer["state"]) == (-1.8214, "good")
    for bad in ({"syncs": [{"reference": "x"}]}, {"leap_seconds": [{}]}, {"end": "2000-01-01"}):
        assert client.patch(address, bad).status_code == 400
    new = {"station": "NO", "start": "2016-01-01", "leap_seconds": [{"time": "2016-12-31"}]}
    made = client.post("/api/v1/deployments/", new).json()
    assert made["leap_seconds"] == [{"time": "2017-01-01T00:00:00Z", "sign": 1}]
    assert client.post("/api/v1/deployments/", new).status_code == 400


def test_stationxml_comes_by_page_and_api(api, person):
    for answer in (
        person("viewer").get("/deployments/stationxml/?station=OB3"),
        api("viewer").get("/api/v1/stationxml/?station=OB3"),
    ):
        assert answer.content.count(b"<Station ") == answer.content.count(b"Clock Correction") == 1
    assert api("admin").get("/api/v1/stationxml/?network=QQ").status_code == 400


@pytest.mark.slow
@pytest.mark.one_database
def test_the_report_is_pending_until_the_data_comes(tmp_path):
    def rows():
        return by("station", report("deployment", "2017-01-01", "2017-01-01T00:02")["deployments"])

    assert list(rows()) == ["7S.OB3"]
    assert (rows()["7S.OB3"]["availability_pct"], rows()["7S.OB3"]["basis"]) == (None, "pending")
    for start in ("2017-01-01T00:00", "2017-01-01T00:05"):
        data = version_2(start, "7S.OB3")
        (tmp_path / start[-2:]).write_bytes(data + data.replace(b"BHZ", b"BH1"))
    call_command("scan", tmp_path, processes=1, stdout=io.StringIO())
    assert rows()["7S.OB3"]["availability_pct"] == pytest.approx(50)
    assert "stops before" in report("deployment", "2017-01-01", "2017-02-01")["cautions"][0]
    assert rows()["7S.OB3"]["drift_s_per_year"] == pytest.approx(-0.36525)


@pytest.mark.one_database
def test_the_report_has_a_map_and_comes_in_every_format():
    built = catalogue.build("deployment", "2016-01-01", "2022-01-01")
    assert {name for trace in built.figures[0].data for name in trace["text"]} == {
        "OB1",
        "OB3",
        "NO",
    }
    for name in ("text", "json", "csv", "html"):
        assert b"7S.OB1" in formats.named(name).render(built)
    assert formats.named("xlsx").render(built).startswith(b"PK")


@pytest.mark.slow
@pytest.mark.one_database
def test_the_report_warns_that_a_channel_without_data_is_unknown(tmp_path):
    (tmp_path / "day").write_bytes(version_2("2017-01-01T00:05", "7S.OB3"))
    call_command("scan", tmp_path, processes=1, stdout=io.StringIO())
    cautions = report("deployment", "2017-01-01", "2017-01-01T00:02")["cautions"]
    assert cautions[-1].startswith("Some of the time of 7S.OB3 is unknown")
