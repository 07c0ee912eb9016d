from datetime import UTC, datetime

import pytest

from arraycenter import history
from arraycenter.models import Change, Import
from maintenance.models import AccessNote
from monitoring.models import HeldMessage, Series
from stations.models import Channel, Epoch, Station
from tests.support.records import TESTER, take

NEW = {"code": "yy.c1", "name": "Ridge", "channels": "hhz, 0.BHZ", "sample_rate": "100"}


def test_a_typed_station_gets_its_channels_and_a_history(person):
    answer = person("operator").post("/stations/new/", NEW | {"start": "2020-01-01"})
    assert answer.url == "/stations/YY.C1/"
    assert {
        (e.channel.code, e.system, e.sample_rate, e.start.year) for e in Epoch.objects.all()
    } == {
        ("YY.C1..HHZ", "BB", 100, 2020),
        ("YY.C1.00.BHZ", "BB", 100, 2020),
    }
    assert Change.objects.filter(model__startswith="stations", source=None).count() == 3
    assert not Import.objects.exists()


def test_the_next_station_starts_from_the_last(person):
    client = person("operator")
    form = client.post("/stations/new/", NEW | {"another": ""}, follow=True).context["form"]
    assert (form["code"].value(), form["sample_rate"].value()) == ("YY.", "100")
    assert not form["name"].value()


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("code", "X X.C1", "is not a code"),
        ("code", "xx.a0", "already in the inventory"),
        ("latitude", "91", "90"),
        ("channels", "HHZ B/Z", "is not a code"),
        ("channels", "XX.A0.10.SHZ", "not a channel of YY.C1"),
        ("sample_rate", "-1", "0"),
        ("end", "1999-01-01", "before the start"),
    ],
)
def test_a_bad_value_is_named_beside_its_field_and_nothing_is_stored(
    array, person, field, value, cause
):
    answer = person().post("/stations/new/", NEW | {"start": "2020-01-01", field: value})
    assert cause in answer.context["form"].errors[field][0]
    assert (Station.objects.count(), Channel.objects.count()) == (2, 4)


def test_adding_a_station_releases_its_held_status(api):
    client = api("operator")
    message = {"station": "YY.C1", "time": "2020-01-01T00:00:00Z", "readings": {"volts": 12}}
    assert client.post("/api/v1/status/", message).json()["held"] == 1
    answer = client.post("/api/v1/stations/", {"station": "YY.C1", "channels": ["HHZ"]})
    assert answer.status_code == 201
    assert not HeldMessage.objects.exists()
    assert Series.objects.get().metric == "volts"


def test_closing_a_station_ends_its_channels_and_reopening_it_resumes_them(array, api):
    client, ends = api("operator"), Epoch.objects.filter(channel__station__code="XX.A0")
    client.patch("/api/v1/stations/XX.A0/", {"end": "1973-01-01"})
    assert {epoch.end for epoch in ends.all()} == {datetime(1973, 1, 1, tzinfo=UTC)}
    client.patch("/api/v1/stations/XX.A0/", {"end": None})
    assert {epoch.end for epoch in ends.all()} == {None}


def test_the_old_file_does_not_undo_an_edit(api):
    inventory = "network,station,name\nXX,A0,Hill"
    take("inventory", inventory)
    api().patch("/api/v1/stations/XX.A0/", {"name": "High Hill"})
    take("inventory", inventory)
    assert Station.objects.get().name == "High Hill"


def test_only_a_station_without_records_can_be_removed(array, api):
    take("interruptions", "station,start,end\nA0,1973-01-01,1973-01-02")
    client = api("operator")
    answer = client.delete("/api/v1/stations/XX.A0/")
    assert "it has interruptions. Give it an end instead" in answer.json()["detail"]
    assert client.delete("/api/v1/stations/XX.B1/").status_code == 204
    assert Epoch.objects.count() == Channel.objects.count() == 3


def test_epochs_are_added_changed_and_removed(array, person, api):
    page, client = person("operator"), api("operator")
    first = Epoch.objects.get(channel__code="XX.B1.10.SHZ")
    assert client.patch(f"/api/v1/epochs/{first.pk}/", {"end": "1972-01-01"}).status_code == 200
    form = page.get("/channels/XX.B1.10.SHZ/epochs/new/").context["form"]
    assert (form["start"].value(), form["sample_rate"].value()) == ("1972-01-01 00:00", 20)
    page.post("/channels/XX.B1.10.SHZ/epochs/new/", {"start": "1972-01-01", "sample_rate": "40"})
    again = client.post("/api/v1/epochs/", {"channel": "B1.10.SHZ", "start": "1972-01-01"})
    assert "already has an epoch" in again.json()["start"][0]
    listed = client.get("/api/v1/epochs/?station=B1").json()["results"]
    assert [(e["sample_rate"], e["system"]) for e in listed] == [(20, "SP"), (40, "SP")]
    for epoch in listed:
        answer = page.post(f"/channels/XX.B1.10.SHZ/epochs/{epoch['id']}/", {"remove": ""})
    assert answer.url == "/stations/XX.B1/"
    assert not Channel.objects.filter(station__code="XX.B1").exists()


def test_a_new_epoch_takes_over_from_the_running_one(array, api):
    def add(**values):
        return client.post("/api/v1/epochs/", {"channel": "XX.B1.10.SHZ", **values})

    client, epochs = api("operator"), Epoch.objects.filter(channel__code="XX.B1.10.SHZ")
    assert "give this one's start" in add().json()["start"][0]
    assert add(start="1972-01-01", sample_rate=-1).status_code == 400
    assert epochs.get().end is None
    add(start="1972-01-01")
    assert [epoch.end for epoch in epochs] == [datetime(1972, 1, 1, tzinfo=UTC), None]


def test_epochs_follow_an_earlier_closing_and_a_corrected_position(api):
    header = "network,station,channel,start,end,latitude,longitude"
    rows = "XX,A0,,2020-01-01,,1,2\nXX,A0,BHZ,2020-01-01,2030-01-01,1,2\nXX,A0,BDF,2020-01-01,,3,2"
    take("inventory", f"{header}\n{rows}")
    api().patch("/api/v1/stations/XX.A0/", {"end": "2021-01-01", "latitude": -1})
    assert {(epoch.end.year, epoch.latitude) for epoch in Epoch.objects.all()} == {
        (2021, -1),
        (2021, 3),
    }


def test_removing_a_station_does_not_take_its_access_notes_along(array, api):
    history.save(AccessNote(station=Station.objects.get(code="XX.B1"), text="Gate key"), TESTER)
    assert "it has access notes" in api().delete("/api/v1/stations/XX.B1/").json()["detail"]


def test_the_api_names_its_own_field_and_leaves_planning_to_visits(array, api):
    client = api("operator")
    assert "no network" in client.post("/api/v1/stations/", {"station": "C1"}).json()["station"][0]
    changed = client.put("/api/v1/stations/XX.A0/", {"station": "xx.a0", "battery_days": -4})
    assert (changed.status_code, changed.json()["battery_days"]) == (200, None)
