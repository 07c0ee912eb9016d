import csv
import io
from datetime import UTC, datetime

import pytest
from django.core.management import call_command
from openpyxl import load_workbook

from arraycenter.output import spreadsheets
from arraycenter.output.shape import LINKS, Column, Table
from reports import catalogue, formats
from stations.scope import Scope

WEEK = "from=1973-06-25&to=1973-07-02"


@pytest.mark.one_database
def test_a_workbook_has_dates_numbers_and_units_and_no_formula(week, api):
    address = f"/api/v1/reports/interruption-log/?{WEEK}&format="
    sheet = load_workbook(io.BytesIO(api().get(f"{address}xlsx").content))["interruptions"]
    row = {head.value: cell for head, cell in zip(sheet[1], sheet[2], strict=True)}
    assert row["start (UTC)"].value.isoformat() == "1973-06-26T00:00:00"
    assert row["hours (h)"].value == 16.8
    note = row["note"]
    assert (note.value, note.data_type, note.quotePrefix) == ("=Relay <b>down</b>", "s", True)
    first = next(csv.DictReader(io.StringIO(api("viewer").get(f"{address}csv").text)))
    assert (first["start"], first["note"]) == ("1973-06-26T00:00:00Z", "'=Relay <b>down</b>")


def test_what_a_workbook_cannot_hold_does_not_spoil_it():
    row = {"time": datetime(1889, 4, 17, tzinfo=UTC), "value": float("inf"), "low": -1.5}
    row["note"] = "a\uffffb"
    columns = Column("time", kind="time"), Column("value", kind="number"), Column("low")
    content = spreadsheets.as_xlsx([Table("rows", "", (*columns, Column("note")), [row])])
    assert list(load_workbook(io.BytesIO(content))["rows"].values)[1] == (
        "1889-04-17T00:00:00Z",
        None,
        -1.5,
        "a b",
    )


def test_a_change_too_small_to_show_has_no_sign():
    change = Column("change_pct", kind="number", unit="points", digits=2)
    assert [change.show(value) for value in (-0.004, -0.0, -0.006)] == ["0.00", "0.00", "-0.01"]


@pytest.mark.slow
def test_every_report_keeps_to_its_scope_and_names_it(week, api, person):
    client, viewer = api("viewer"), person("viewer")
    for kind in catalogue.kinds():
        address = f"/reports/{kind}/?{WEEK}&group=b+ring"
        answer = client.get(f"/api/v1{address}")
        assert (answer.json()["group"], "XX.A0" in answer.text) == ("B ring", False), kind
        page = viewer.get(address)
        assert "UTC · B ring" in page.text
        for form in ("text", "csv", "xlsx"):
            assert "b-ring" in formats.respond(page.context["report"], form)["Content-Disposition"]
    assert "b-ring" in viewer.get(f"{address}&format=csv")["Content-Disposition"]


def test_links_to_lists_keep_the_scope(week, person):
    log = catalogue.build("interruption-log", "1973-06-25", "1973-07-02", Scope("XX", "B ring"))
    for link in (log.headlines[0].link, log.table("causes").rows[0][LINKS]["lost_hours"]):
        assert link.endswith("&network=XX&group=B+ring")
        assert person().get(link).context["page"].paginator.count == 1


@pytest.mark.one_database
def test_the_command_takes_a_scope(week, tmp_path):
    call_command("report", "availability", "--group", "B ring", "--output", tmp_path / "b.csv")
    text = (tmp_path / "b.csv").read_text()
    assert ("XX.B1" in text, "XX.A0" in text) == (True, False)


@pytest.mark.one_database
@pytest.mark.parametrize("query", ["network=YY", "group=Z+ring"])
def test_a_scope_without_stations_is_refused(array, api, person, query):
    assert "No station" in api().get(f"/api/v1/reports/availability/?{query}").json()["detail"]
    assert person().get(f"/reports/availability/?{query}").status_code == 400
