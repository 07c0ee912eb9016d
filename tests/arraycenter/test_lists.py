import io

import pytest
from openpyxl import load_workbook

from arraycenter.output import figures
from arraycenter.output.shape import Column
from tests.support.records import take

pytestmark = pytest.mark.usefixtures("array")

ORDERS = """
    number,opened,station,channel,title,failure_type
    W1,1973-01-01,A0,10.SHZ,=1+1,3
    W2,1973-01-02,B1,,<script>alert(1)</script>,
    """


def test_a_list_filters_and_sorts_from_its_address(person):
    take("work-orders", ORDERS)
    client = person("viewer")

    def numbers(query):
        return [row["number"] for row in client.get(f"/work-orders/?{query}").context["table"].rows]

    assert numbers("") == numbers("sort=-station") == ["W2", "W1"]
    assert numbers("sort=number") == ["W1", "W2"]
    assert numbers("station=a0") == numbers("to=1973-01-01") == ["W1"]
    assert "is not a time" in client.get("/work-orders/?from=soon").text


@pytest.mark.one_database
def test_users_text_stays_text(person):
    take("work-orders", ORDERS)
    client = person("viewer")
    assert "<script>alert" not in client.get("/work-orders/").text
    assert "'=1+1" in client.get("/work-orders/?format=csv").text
    sheet = load_workbook(io.BytesIO(client.get("/work-orders/?format=xlsx").content)).active
    assert [cell.data_type for cell in sheet[3] if cell.value == "=1+1"] == ["s"]
    assert figures.label("<a href=x>%{y}") == "&lt;a href=x&gt;&#37;{y}"


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_exports_ingest_back_unchanged(person, form):
    take("work-orders", ORDERS)
    take("interruptions", "station,system,start,duration,note\nA0,LP,1973-01-01,1:30,-cut\n")
    for kind, path in [
        ("work-orders", "work-orders"),
        ("interruptions", "interruptions"),
        ("inventory", "stations"),
        ("tolerances", "calibrations/tolerances"),
    ]:
        outcome = take(kind, person().get(f"/{path}/?format={form}").content)
        assert (outcome.created, outcome.updated, outcome.unchanged) == (0, 0, outcome.rows)


def test_an_api_list_gives_the_next_page(api):
    first = api().get("/api/v1/channels/?limit=3").json()
    assert [item["channel"] for item in api().get(first["next"]).json()["results"]] == [
        "XX.B1.10.SHZ"
    ]


@pytest.mark.one_database
@pytest.mark.parametrize("query", ["from=never", "station=%00", "cause=luck"])
def test_a_bad_filter_is_refused(api, query):
    assert api().get(f"/api/v1/interruptions/?{query}").status_code == 400


def test_a_small_loss_does_not_round_up_to_100():
    share = Column("share", kind="number", unit="%", digits=2)
    assert (share.show(99.9999), share.show(100.0)) == ("99.99", "100.00")
