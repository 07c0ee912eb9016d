"""Every export of records goes back in unchanged, and every kind reads every form of table."""

import csv
import io

import pytest
from django.urls import reverse

from arraycenter.intake.undo.playback import undo
from maintenance.models import Routine, WorkOrder
from monitoring.models import Interruption
from tests.arraycenter import sheets
from tests.arraycenter.samples import SAMPLES, records
from tests.support.records import TESTER, take

pytestmark = pytest.mark.usefixtures("array")

LISTS = {
    "stations": "inventory",
    "tolerances": "tolerances",
    "calibration-profiles": "profiles",
    "limits": "limits",
    "interruptions": "interruptions",
    "calibrations": "calibrations",
    "work-orders": "work-orders",
    "equipment": "equipment",
    "installations": "equipment",
    "routines": "routines",
    "earthquakes": "events",
    "deployments": "deployments",
    "visits": "visits",
}


def export(client, route, form):
    return client.get(reverse(route), {"format": form}).content


def listed(client, route):
    """The list in full, less what depends on the moment at which it is made."""
    rows = csv.DictReader(io.StringIO(export(client, route, "csv").decode(), newline=""))
    return sorted(str(row | {"hours": ""}) for row in rows)


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize(("route", "kind"), LISTS.items())
def test_an_export_changes_nothing_and_rebuilds_what_is_gone(person, route, kind):
    client, latest = person(), take(kind, SAMPLES[kind][0])
    exports, shown = (
        [export(client, route, form) for form in ("csv", "xlsx")],
        listed(client, route),
    )
    for content in exports:
        again = take(kind, content, dry_run=True)
        assert (again.created, again.updated) == (0, 0)
    for content in exports:
        assert not undo(latest.source, TESTER).refused
        latest = take(kind, content)
        assert latest.created or latest.updated
        assert listed(client, route) == shown


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_text_as_it_was_typed_into_a_page_is_not_rewritten(person, form):
    for kind in ("interruptions", "work-orders", "routines"):
        take(kind, SAMPLES[kind][0])
    Interruption.objects.update(note="a\r\nb ", ticket="T  1")
    WorkOrder.objects.update(title="Cafe\u0301  roof")
    Routine.objects.filter(title="Mow").update(title="Mow  it")
    client, stored = person(), records()
    for kind in ("interruptions", "work-orders", "routines"):
        take(kind, export(client, kind, form))
    assert records() == stored


def _text(rows, delimiter, encoding):
    csv.writer(out := io.StringIO(), delimiter=delimiter).writerows(rows)
    return out.getvalue().encode(encoding)


@pytest.mark.one_database
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_kind_reads_every_form_of_table_alike(kind):
    clean = SAMPLES[kind][0].replace("\r", "")
    header, *body = csv.reader(io.StringIO(clean))
    take(kind, clean)
    names = (heading.partition(" ") for heading in header)
    loud = [f" {name.upper().replace('_', ' ')} {unit}" for name, _, unit in names]
    rows = [["Kept by the field team"], [], loud, *body, [""] * len(header)]
    for content in (
        _text(rows, "\t", "utf-16"),
        _text(rows, ";", "cp1252"),
        sheets.ods(*(sheets.row(*row) for row in rows)),
    ):
        again = take(kind, content, dry_run=True)
        assert (again.rows, again.created, again.updated) == (len(body), 0, 0)


@pytest.mark.one_database
@pytest.mark.parametrize("location", ["0", "0.0", "00"])
def test_a_location_that_a_spreadsheet_made_a_number_is_found(location):
    take("inventory", f"network,station,location,channel\nXX,A0,{location},BHZ\n")
    take("interruptions", f"station,location,channel,start,end\nA0,{location},BHZ,1973-01-01,\n")
    take("interruptions", "station,channel,start,end\nA0,xx.a0.0.bhz,1973-01-02,\n")
    assert [entry.channel.code for entry in Interruption.objects.all()] == ["XX.A0.00.BHZ"] * 2
