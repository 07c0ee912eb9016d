import pytest

from maintenance import mtbf
from maintenance.models import WorkOrder
from tests.support.records import attempt, by, places, report, take

pytestmark = pytest.mark.usefixtures("array")


@pytest.mark.parametrize(
    ("failures", "expected"),
    [(875, (15.85, 14.99, 16.78)), (2, (6936, 2203, 39036)), (0, (None, 4631, None))],
)
def test_mtbf_and_its_interval(failures, expected):
    found = mtbf.estimate(failures, 13872)
    assert (found.mtbf_hours, found.mtbf_low_hours, found.mtbf_high_hours) == pytest.approx(
        expected, abs=0.005 if failures == 875 else 0.5
    )


def test_rows_without_numbers_are_recognised_the_second_time():
    rows = "opened,title,completed\n1973-01-01,Fence,\n1973-01-01,Fence,\n"
    assert take("work-orders", rows).created == 2
    later = take("work-orders", rows + "1973-01-02,Trail,1973-01-03\n")
    assert (later.created, later.unchanged) == (1, 2)
    assert WorkOrder.objects.get(state="completed").number == "AC-0003"


def test_orders_that_contradict_themselves_are_refused():
    rows = """
        opened,completed,state,failure_type,title
        1973-01-02,1973-01-01,,,Early
        1973-01-02,,completed,,Undated
        1973-01-02,,,6,Sixth
        """
    assert places(attempt("work-orders", rows)) == [
        (2, "completed"),
        (3, "completed"),
        (4, "failure_type"),
    ]


def test_the_figures_respect_period_edges_and_leave_out_cancelled_orders():
    take(
        "work-orders",
        """
        opened,completed,state,system,failure_type,title
        1972-12-31,1973-01-01,,Power,1,Completed at the start
        1973-01-01,1973-01-11,,power,1,Completed at the end
        1973-01-05,,cancelled,Power,1,Cancelled
        1973-01-05,,,Power,,No failure
        1973-01-11,,,Power,1,Opened at the end
        """,
    )
    total = report("work-orders", "1973-01-01", "1973-01-11")["total"]
    assert total == {"backlog_start": 1, "initiated": 2, "completed": 1, "backlog_end": 2}
    systems = by("system", report("reliability", "1973-01-01", "1973-01-11")["systems"])
    assert (systems["Power"]["mtbf_hours"], systems["SP"]["mtbf_hours"]) == (240, None)


def test_the_api_files_and_completes_an_order(api):
    client = api("maintainer")
    order = client.post("/api/v1/work-orders/", {"title": "Dead", "channel": "XX.A0..LHZ"}).json()
    assert [order[k] for k in ("number", "station", "system", "state")] == [
        "AC-0001",
        "XX.A0",
        "LP",
        "open",
    ]
    done = client.patch(f"/api/v1/work-orders/{order['id']}/", {"state": "completed"}).json()
    assert done["completed"].endswith("Z")


def test_a_form_with_a_mistake_keeps_what_was_typed(person):
    answer = person("maintainer").post(
        "/work-orders/new/", {"station": "AO", "title": "Lid is off"}
    )
    assert "did you mean A0?" in answer.text
    assert 'value="Lid is off"' in answer.text
    assert not WorkOrder.objects.exists()


def test_a_viewer_cannot_complete_an_order(person):
    take("work-orders", "opened,title\n1973-01-01,Fence\n")
    address = WorkOrder.objects.get().get_absolute_url()
    assert person("viewer").post(address, {"resolution": "Done"}).status_code == 403
