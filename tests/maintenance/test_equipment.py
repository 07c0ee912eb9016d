import csv
from itertools import combinations

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from maintenance import orders
from maintenance.equipment import conflicts, moves
from maintenance.equipment.listing import installations, records
from maintenance.models import Installation, Unit
from stations.models import Station
from tests.support.records import TESTER, attempt, by, places, take

pytestmark = pytest.mark.usefixtures("array")
HEADER = "make,model,serial,station,location,start,end\n"
FITTED = HEADER + "Acme,S1,7,A0,10,1970-01-01,9999-01-01\nAcme,S1,8,,,,\n"


def statuses():
    return {unit.serial: unit.status for unit in Unit.objects.all()}


def at_a0():
    return orders.create({"title": "Dead", "station": Station.objects.get(code="XX.A0")}, TESTER)


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.field
def test_geonet_goes_in_as_written(field):
    take("inventory", field / "inventory/geonet-stations.csv")
    sensors = field / "equipment/geonet-sensors.csv"
    take("equipment", sensors)
    written = {
        (*(row[k] for k in ("Make", "Model", "Serial", "Station", "Location")), row["End Date"][:4])
        for row in csv.DictReader(sensors.read_text().splitlines())
    }
    stored = [
        (r.make, r.model, r.serial, r.station.split(".")[1], r.location, f"{r.end or 9999}"[:4])
        for r in records()
    ]
    assert (len(stored), set(stored)) == (1948, written)
    assert conflicts.place_conflicts(installations()) == []
    again = take("equipment", sensors)
    assert (again.created, again.updated) == (0, 0)


def test_one_unit_in_two_places_is_refused_with_the_other_place():
    rows = (
        "Acme,S1,7,A0,10,1970-01-01,1971-01-01\n"
        "ACME,s1,7,B1,10,1970-06-01,\n"
        "Acme,S1,7,B1,10,1970-01-01,1970-02-01\n"
        "Acme,S1,7,B1,10,1971-01-01,\n"
        "Acme,S2,7,B1,20,1970-06-01,\n"
        "Acme,S1,9,B1,30,1971-01-01,1970-01-01\n"
    )
    outcome = attempt("equipment", HEADER + rows, skip_invalid=True)
    assert places(outcome) == [(3, "start"), (4, "start"), (7, "end")]
    assert "line 2 has it at XX.A0 location 10 from 1970-01-01" in outcome.problems[0].cause
    assert (Unit.objects.count(), Installation.objects.count()) == (2, 3)


def test_a_later_file_moves_a_unit_in_any_order_of_rows():
    take("equipment", FITTED)
    moved = HEADER + "Acme,S1,7,B1,10,1972-01-01,\n"
    assert "with no end" in attempt("equipment", moved).problems[0].cause
    outcome = take("equipment", moved + "Acme,S1,7,A0,10,1970-01-01,1972-01-01\n")
    assert (outcome.created, outcome.updated) == (1, 1)


STAYS = st.lists(
    st.tuples(st.sampled_from(["A0", "B1"]), st.integers(1, 6), st.integers(1, 3)), max_size=6
)


@pytest.mark.slow
@settings(max_examples=25)
@given(STAYS, STAYS)
def test_no_pair_of_files_puts_a_unit_in_two_places(first, second):
    with transaction.atomic():
        for stays in (first, second):
            rows = (f",S1,7,{at},,197{n}-01-01,197{n + years}-01-01\n" for at, n, years in stays)
            attempt("equipment", HEADER + "".join(rows), skip_invalid=True)
        pairs = list(combinations(Installation.objects.all(), 2))
        transaction.set_rollback(True)
    assert not any(conflicts.overlap(*pair) for pair in pairs)


def test_units_of_unknown_serial_are_never_taken_for_one_another(person):
    rows = HEADER + "".join(
        f"Acme,S1,{serial},{station},,1970-01-01,\n"
        for serial in ("Unknown", "n/a", "22-xxxx", "no s/n", "unknown-serial", "(illegible)")
        for station in ("A0", "B1", "B1", "")
    )
    take("equipment", rows)
    exported = person("viewer").get("/equipment/installations/?format=csv").content
    for again in (take("equipment", rows), take("equipment", exported)):
        assert (again.created, again.updated, Unit.objects.count()) == (0, 0, 24)


def test_two_units_in_one_place_are_pointed_out_not_refused(api, person):
    rows = """
        model,serial,kind,station,location,start
        S1,1,Seismometer,A0,10,1970-01-01
        D1,1,Datalogger,A0,10,1970-01-01
        S2,1,Seismometer,A0,10,1971-01-01
        """
    [warning] = take("equipment", rows).warnings
    [found] = api("viewer").get("/api/v1/equipment/conflicts/").json()["results"]
    assert found["explanation"] == warning
    assert warning.startswith("XX.A0 location 10 has two units at once: S1 1 ")
    for address in ("/equipment/conflicts/", "/stations/XX.A0/equipment/"):
        assert "Two units at XX.A0 location 10" in person("viewer").get(address).text


def test_a_swap_is_one_action_and_an_old_file_does_not_undo_it(person):
    take("equipment", FITTED)
    client, order, units = person("maintainer"), at_a0(), {u.serial: u for u in Unit.objects.all()}
    swap = {"out": units["7"].pk, "spare": units["8"].pk, "shelf": "in_repair", "hours": 2}
    assert client.post(f"{order.get_absolute_url()}swap/", swap).status_code == 302
    order.refresh_from_db()
    assert statuses() == {"7": "in_repair", "8": "installed"}
    assert (order.unit, order.state, order.equipment) == (units["7"], "in_progress", "S1")
    assert order.repairs.get().action == "Replaced Acme S1 7 with Acme S1 8"
    assert (order.installed.get().location, order.installed.get().start) == (
        "10",
        order.removed.get().end,
    )
    moves.install(units["7"], Station.objects.get(code="XX.B1"), "", None, TESTER)
    assert "has been edited since" in take("equipment", FITTED).warnings[0]
    assert units["7"].current.station.code == "XX.B1"


def test_a_swap_offers_the_unit_at_the_channels_location(person):
    take("equipment", FITTED + "Acme,S1,9,A0,20,1970-01-01,\n")
    client = person("maintainer")
    order = client.post("/work-orders/new/", {"title": "Dead", "channel": "XX.A0.20.SHZ"}).url
    offered = client.get(f"{order}swap/").context["form"]["out"].value()
    assert offered == Unit.objects.get(serial="9").pk


@pytest.mark.one_database
def test_a_swap_that_cannot_be_finished_changes_nothing():
    take("equipment", FITTED + "Acme,S1,9,B1,10,1970-01-01,\n")
    order, old = at_a0(), Unit.objects.get(serial="7")
    with pytest.raises(Refusal, match=r"have it at XX\.B1"):
        moves.swap(order.pk, TESTER, out=old, serial="9")
    assert old.status == "installed"
    moves.swap(order.pk, TESTER, out=old, serial="10", shelf="retired")
    assert statuses() == {"7": "retired", "8": "spare", "9": "installed", "10": "installed"}


def test_the_api_lists_the_rows_of_the_file_and_adds_to_them(api):
    take("equipment", FITTED)
    client = api("maintainer")

    def listed(query=""):
        answer = client.get(f"/api/v1/equipment/?{query}").json()
        assert answer["count"] == len(answer["results"])
        return [(row["serial"], row["station"]) for row in answer["results"]]

    rows = by("serial", client.get("/api/v1/equipment/").json()["results"])
    assert (rows["7"]["start"], rows["7"]["end"]) == ("1970-01-01T00:00:00Z", None)
    moved = {"model": "S1", "serial": "7", "station": "B1", "start": "1972-01-01"}
    assert client.post("/api/v1/equipment/", moved).status_code == 400
    client.patch(f"/api/v1/installations/{rows['7']['installation']}/", {"end": "1972-01-01"})
    assert client.post("/api/v1/equipment/", moved).json()["station"] == "XX.B1"
    assert listed() == [("7", "XX.A0"), ("7", "XX.B1"), ("8", None)]
    assert listed("station=A0") == listed("at=1971-01-01") == [("7", "XX.A0")]
    assert listed("status=spare") == [("8", None)]
    assert client.get("/api/v1/units/?station=A0").json()["count"] == 0
    twin = {"make": "acme", "model": "s1", "serial": "8"}
    assert "already on record" in client.post("/api/v1/units/", twin).json()["detail"]


def test_a_unit_is_added_installed_and_taken_out_in_the_pages(person):
    client = person("maintainer")
    unit = client.post("/equipment/new/", {"model": "S1", "serial": "7", "shelf": "spare"}).url
    client.post(f"{unit}install/", {"station": "A0", "location": "0", "time": "1970-01-01"})
    assert "XX.A0 location 00" in client.get(unit).text
    stay = f"/equipment/installations/{Installation.objects.get().pk}/"
    assert (
        "not there then"
        in client.post(f"{stay}end/", {"shelf": "spare", "time": "1969-01-01"}).text
    )
    client.post(f"{stay}end/", {"shelf": "retired"})
    assert "is retired" in client.post(f"{unit}install/", {"station": "A0"}).text
    client.post(stay, {"station": "B1", "start": "1970-01-01"})
    assert Installation.objects.get().station.code == "XX.B1"


def test_labels_lead_to_the_public_address_or_say_that_there_is_none(person, settings):
    take("equipment", FITTED)
    client, unit = person("viewer"), Unit.objects.get(serial="7")
    assert "this computer alone" in client.get("/equipment/labels/").text
    settings.SITE_URL = "https://ops.example.org"
    assert "this computer alone" not in client.get("/equipment/labels/").text
    for address, record in [
        ("/equipment/labels/?station=A0", unit),
        ("/trip-sheet/labels/?stations=B1", Station.objects.get(code="XX.B1")),
    ]:
        [label] = client.get(address).context["labels"]
        assert label.address == f"https://ops.example.org{record.get_absolute_url()}"


@pytest.mark.one_database
@pytest.mark.parametrize("makes", [("Acme", ""), ("", "Acme")])
@pytest.mark.parametrize("same_file", [True, False])
def test_leaving_out_the_make_does_not_hide_a_unit_in_two_places(makes, same_file):
    first, second = f"{makes[0]},S1,7,A0,10,1970-01-01,\n", f"{makes[1]},S1,7,B1,10,1971-01-01,\n"
    if not same_file:
        take("equipment", HEADER + first)
    outcome = attempt("equipment", HEADER + first * same_file + second, skip_invalid=True)
    assert "at XX.A0 location 10" in outcome.problems[0].cause
    rows = HEADER + first.replace(",\n", ",1971-01-01\n") + second
    take("equipment", rows)
    assert [str(stay.unit) for stay in installations()] == ["Acme S1 7"] * 2
    again = take("equipment", rows)
    assert (again.created, again.updated, Unit.objects.count()) == (0, 0, 1)


def test_two_makers_may_share_a_model_and_serial():
    take("equipment", HEADER + "Acme,S1,7,A0,10,1970-01-01,\nApex,S1,7,B1,10,1970-01-01,\n")
    assert Unit.objects.count() == 2


def test_a_retired_unit_that_was_never_taken_out_is_pointed_out():
    rows = "model,serial,station,end,status\nS1,7,A0,1971-01-01,retired\nS1,8,B1,,retired\n"
    [warning] = take("equipment", rows).warnings
    assert "1 of them, the first on line 3" in warning


@pytest.mark.parametrize("taken_out", [True, False])
def test_a_swap_sent_again_after_a_lost_answer_is_done_once(person, taken_out):
    take("equipment", FITTED)
    client, order = person("maintainer"), at_a0()
    swap = {"token": "t", "shelf": "spare", "model": "S1", "serial": "unknown", "location": "10"}
    swap |= {"out": Unit.objects.get(serial="7").pk} if taken_out else {}
    for _ in range(2):
        assert client.post(f"{order.get_absolute_url()}swap/", swap).status_code == 302
    assert (order.repairs.count(), order.installed.count()) == (1, 1)
