"""The published results of the Montana LASA, from the command line to the mailbox."""

import csv
import io
import json

import pytest
from django.core.management import call_command
from django.db import transaction
from openpyxl import load_workbook

from arraycenter.output.shape import LINKS
from reports import catalogue
from tests.support.records import by
from tests.support.site import LASA, LASA_KINDS

pytestmark = pytest.mark.usefixtures("record", "db")

# Numbers are kept as written, since their digits say how closely they must be met.
EXPECTED = json.loads((LASA / "expected.json").read_text(), parse_float=str, parse_int=str)
PERIOD = EXPECTED["period"]["from"], EXPECTED["period"]["to"]


def printed(text):
    return pytest.approx(float(text), abs=0.5001 * 10 ** -len(text.partition(".")[2]))


@pytest.fixture(scope="module")
def record(django_db_setup, django_db_blocker):
    """Taken in once, in a transaction around those of this file's tests."""
    with django_db_blocker.unblock(), transaction.atomic():
        for kind in LASA_KINDS:
            call_command("ingest", kind, LASA / f"{kind}.csv", stdout=io.StringIO())
        yield
        transaction.set_rollback(True)


@pytest.fixture
def report(capsys):
    def run(kind, start, end):
        call_command("report", kind, "--from", start, "--to", end, "--format", "json")
        return json.loads(capsys.readouterr().out)

    return run


def test_the_record_gives_the_published_results(report, smtp):
    found, expected = report("reliability", *PERIOD), EXPECTED["reliability"]
    rows = by("system", found["systems"]) | {"array": found["array"]}
    for name, figures in (expected["systems"] | {"array": expected["array"]}).items():
        assert {key: rows[name][key] for key in figures} == {
            k: printed(v) for k, v in figures.items()
        }

    found = report("availability", *PERIOD)
    rows = by("system", found["systems"]) | by("station", found["stations"])
    for key, figures in EXPECTED["availability"].items():
        assert {name: rows[name][key] for name in figures} == {
            k: printed(v) for k, v in figures.items()
        }

    total = report("work-orders", *PERIOD)["total"]
    assert total == {key: int(count) for key, count in EXPECTED["work-orders"]["total"].items()}

    runs = {(run["date"], run["profile"]): run for run in report("calibrations", *PERIOD)["runs"]}
    assert len(runs) == len(EXPECTED["calibrations"]["runs"]) == 33
    for run in EXPECTED["calibrations"]["runs"]:
        for key in ("count", "mean", "std", "max", "min"):
            assert run[key] is None or runs[run["date"], run["profile"]][key] == printed(run[key])

    week = EXPECTED["defective-channels"]
    defects = report("defective-channels", week["from"], week["to"])["defects"]
    kept = [{key: row[key] for key in ("channel", "opened", "closed", "state")} for row in defects]
    assert sorted(kept, key=lambda row: row["channel"]) == week["defects"]

    call_command("subscribe", "user@example.org", "--report", "defective-channels")
    for _ in range(2):
        call_command("send_reports", "--week", "1973-W26")
    [letter] = smtp.received
    assert "1973-W26" in letter["Subject"]
    assert "3 new, 2 continuing, 1 cleared" in letter["Subject"]
    for form in ("plain", "html"):
        assert all(d["channel"] in letter.get_body((form,)).get_content() for d in week["defects"])


@pytest.mark.one_database
@pytest.mark.slow
def test_every_report_comes_in_every_format(api, person):
    client, reader = api("viewer"), person("viewer")
    for kind in (
        "availability",
        "reliability",
        "defective-channels",
        "calibrations",
        "work-orders",
    ):
        address = f"/reports/{kind}/?from=1973-06-01&to=1973-07-01"
        answers = {
            form: client.get(f"/api/v1{address}&format={form}")
            for form in ("json", "csv", "xlsx", "text")
        }
        tables = {t.key: t for t in catalogue.build(kind, "1973-06-01", "1973-07-01").tables}
        assert answers["json"].json()["from"] == "1973-06-01T00:00:00Z"
        main = catalogue.named(kind).main_table
        assert len([*csv.DictReader(io.StringIO(answers["csv"].text))]) == sum(
            len(t.rows) for t in tables.values() if main in ("", t.key)
        )
        book = load_workbook(io.BytesIO(answers["xlsx"].content))
        assert all(book[key].max_row == len(table.rows) + 1 for key, table in tables.items())
        assert all(table.title in answers["text"].text for table in tables.values())
        assert "data-figure" in reader.get(address).text


def test_a_count_links_to_as_many_records(person):
    client = person("viewer")
    for kind, table, keys in [
        ("reliability", "systems", ["failures"]),
        ("calibrations", "runs", ["count"]),
        ("work-orders", "categories", ["backlog_start", "initiated", "completed", "backlog_end"]),
    ]:
        row = catalogue.build(kind, *PERIOD).table(table).rows[0]
        for key in keys:
            assert client.get(row[LINKS][key]).context["page"].paginator.count == row[key]


@pytest.mark.one_database
@pytest.mark.parametrize(
    "query", ["from=soon", "from=1973-02-01&to=1973-01-01", "format=doc", "table=x"]
)
def test_a_bad_request_for_a_report_is_explained(api, person, query):
    assert api().get(f"/api/v1/reports/availability/?{query}").status_code == 400
    assert person().get(f"/reports/availability/?{query}").status_code == 400
