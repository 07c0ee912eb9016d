"""The exports of one installation, ingested in order, make another that tells the same."""

import csv
import io
from pathlib import Path

import pytest
from django.db import transaction
from django.urls import reverse

from reports import catalogue
from stations import editing
from stations.models import Channel, Station
from tests.arraycenter.samples import SAMPLES, records
from tests.arraycenter.test_round_trips import export, listed
from tests.support.records import TESTER, report, take

pytestmark = pytest.mark.django_db

# In the order of docs/file-formats.md.
LISTS = {
    "channels": "inventory",
    "visits": "visits",
    "deployments": "deployments",
    "limits": "limits",
    "tolerances": "tolerances",
    "calibration-profiles": "profiles",
    "calibrations": "calibrations",
    "interruptions": "interruptions",
    "installations": "equipment",
    "equipment": "equipment",
    "work-orders": "work-orders",
    "routines": "routines",
    "earthquakes": "events",
}
SITES = """
    network,station,location,channel,name,latitude,longitude,start,end,group,sample_rate,scale
    XX,A0,,,Centre,46.7,-106.2,1969-01-01,,A ring,,
    XX,A0,10,SHZ,,46.689,-106.222,1970-01-01,1972-01-01,,20,1.5e9
    XX,A0,10,SHZ,,46.688,-106.222,1972-01-01,,,40,2e9
    XX,A0,,LHZ,,,,,,,1,
    XX,A0,'1,LHZ,,,,,,,1,
    XX,B1,10,SHZ,,46.752,-106.092,1970-01-01,,B ring,20,
    XX,007,,,No channels,,,1970-01-01,1980-01-01,,,
"""


def told(client):
    lists = {route: listed(client, route) for route in ("stations", *LISTS)}
    reports = {kind: report(kind, "1973-01-01", "1973-02-01") for kind in catalogue.kinds()}
    return lists | {f"{kind} report": content for kind, content in reports.items()}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_every_list_in_order_rebuilds_the_lists_and_the_reports(person, form):
    client, empty = person(), records()
    with transaction.atomic():
        take("inventory", SITES)
        for kind in dict.fromkeys(LISTS.values()):
            take(kind, SAMPLES[kind][0])
        exports, before = {route: export(client, route, form) for route in LISTS}, told(client)
        transaction.set_rollback(True)
    assert records() == empty
    for route, kind in LISTS.items():
        take(kind, exports[route])
    assert told(client) == before


@pytest.mark.parametrize("route", ["stations", "channels"])
def test_the_inventory_s_exports_change_nothing(person, route):
    take("inventory", SITES)
    editing.save_station(Station(code="XX.HAND", start=Station.objects.first().start), TESTER)
    assert Channel.objects.filter(code="XX.A0.1.LHZ").exists()
    again = take("inventory", export(person(), route, "csv"))
    assert (again.created, again.updated, again.warnings) == (0, 0, [])


def test_a_narrowed_export_has_only_the_stations_of_its_channels(person):
    take("inventory", SITES)
    client, query = person(), {"system": "lp"}
    content = client.get(reverse("channels"), query | {"format": "csv"}).text
    rows = [(row["station"], row["channel"]) for row in csv.DictReader(io.StringIO(content))]
    assert rows == [("A0", ""), ("A0", "LHZ"), ("A0", "LHZ")]
    assert 'href="/channels/XX.A0.1.LHZ/"' in client.get(reverse("channels"), query).text


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.field
def test_real_inventories_come_back_from_their_table(person, field: Path):
    client = person()
    with transaction.atomic():
        for path in (field / "inventory").glob("*.xml"):
            take("inventory", path)
        content, before = export(client, "channels", "xlsx"), listed(client, "channels")
        again = take("inventory", content)
        assert (again.created, again.updated) == (0, 0)
        transaction.set_rollback(True)
    take("inventory", content)
    assert listed(client, "channels") == before
