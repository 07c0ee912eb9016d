"""A technician at a station of which nothing is on record."""

import pytest

from arraycenter.models import Message, User
from maintenance import orders
from maintenance.models import Installation, Unit, WorkOrder
from stations.models import Station
from tests.support.records import TESTER, take

pytestmark = pytest.mark.usefixtures("array")


def order_at(code="XX.A0"):
    return orders.create({"title": "Dead", "station": Station.objects.get(code=code)}, TESTER)


def test_a_unit_that_was_never_recorded_is_swapped_once(person):
    client = person("maintainer")
    assert "then=swap" in client.get("/stations/XX.A0/equipment/").text
    swap = client.post(
        "/work-orders/new/?then=swap", {"title": "Swap", "station": "A0", "priority": "normal"}
    ).url
    assert "Old serial number" in client.get(swap).text
    assert swap in client.get("/stations/XX.A0/equipment/").text
    given = {"out_serial": "1", "serial": "2", "shelf": "in_repair", "token": "t"}
    assert "give the model" in client.post(swap, given).text.lower()
    for _ in range(2):
        assert client.post(swap, given | {"model": "S1"}).status_code == 302
    old, new = Installation.objects.order_by("unit__serial")
    assert (old.start, old.end, old.unit.shelf) == (None, new.start, "in_repair")
    assert (old.unit.model, new.end) == ("S1", None)
    assert WorkOrder.objects.get().unit == old.unit


def test_a_typed_serial_agrees_with_the_records_or_changes_nothing(api):
    rows = "S1,7,B1,1970-01-01,\nS1,8,B1,1970-01-01,1971-01-01\nS1,9,A0,1970-01-01,\n"
    take("equipment", f"model,serial,station,start,end\n{rows}")
    client, swap = api(), f"/api/v1/work-orders/{order_at().pk}/swap/"
    assert "on record at XX.B1" in client.post(swap, {"out_serial": "7", "out_model": "S1"}).text
    assert client.post(swap, {"out_serial": "5", "serial": "5", "model": "S1"}).status_code == 400
    assert client.post(swap, {"out_serial": "8", "out_model": "S1"}).status_code == 200
    assert client.post(swap, {"out_serial": "9"}).status_code == 200
    stays = Installation.objects.filter(station__code="XX.A0").exclude(end=None)
    assert {stay.unit.serial: stay.start.year for stay in stays} == {"8": 1971, "9": 1970}
    assert Unit.objects.count() == 3


@pytest.mark.one_database
def test_a_unit_is_added_where_it_stands(person):
    client, given = person("maintainer"), {"model": "S1", "serial": "1", "shelf": "spare"}
    assert 'value="XX.A0"' in client.get("/equipment/new/?station=XX.A0").text
    assert "the station too" in client.post("/equipment/new/", given | {"location": "10"}).text
    added = client.post("/equipment/new/", given | {"station": "A0"})
    assert added.url == "/stations/XX.A0/equipment/"
    assert Unit.objects.get().current.station.code == "XX.A0"


def test_an_order_that_is_no_ones_goes_to_whoever_does_it(person, api):
    tom, other = person("maintainer"), person("operator")
    User.objects.update(email="staff@example.org")
    started, completed, held, scripted = (order_at() for _ in range(4))
    tom.post(f"{started.get_absolute_url()}state/", {"state": "in_progress"})
    other.post(completed.get_absolute_url(), {"resolution": "Done"})
    tom.post(f"{held.get_absolute_url()}state/", {"state": "waiting"})
    api().patch(f"/api/v1/work-orders/{scripted.pk}/", {"state": "in_progress"})
    assert not Message.objects.exists()
    other.post(started.get_absolute_url(), {"resolution": "Done"})
    assert list(WorkOrder.objects.order_by("pk").values_list("assignee", "state")) == [
        ("maintainer", "completed"),
        ("operator", "completed"),
        ("", "waiting"),
        ("", "in_progress"),
    ]
