import pytest
from django.urls import reverse

from arraycenter.models import Message, User
from maintenance import categories, edit_conflicts, order_entries, orders
from maintenance.models import WorkOrder
from tests.support.records import TESTER, attempt, by, places, report, take

pytestmark = pytest.mark.usefixtures("array")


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


@pytest.mark.one_database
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


def shown(client, address, name="form"):
    """The values that a browser would send for a form left as it is."""
    form = client.get(address).context[name]
    return {field.name: "" if field.value() is None else field.value() for field in form}


@pytest.fixture
def order():
    take("work-orders", 'opened,station,title,description\n1973-01-01,A0,Fence,"Two\nlines"\n')
    return WorkOrder.objects.get()


@pytest.mark.one_database
def test_edits_of_different_fields_are_merged(person, order):
    ann, bob, address = person("maintainer"), person("operator"), f"/work-orders/{order.pk}/edit/"
    first, second = shown(ann, address), shown(bob, address)
    ann.post(address, first | {"priority": "high", "description": "Three\r\nlines"})
    answer = bob.post(address, second | {"title": "Gate", "description": "Two\r\nlines"})
    order.refresh_from_db()
    assert answer.status_code == 302
    assert (order.title, order.priority, order.description) == ("Gate", "high", "Three\nlines")


@pytest.mark.one_database
def test_edits_of_one_field_are_put_to_the_second_editor(person, order):
    ann, bob, address = person("maintainer"), person("operator"), f"/work-orders/{order.pk}/edit/"
    first, second = shown(ann, address), shown(bob, address)
    ann.post(address, first | {"title": "Gate", "priority": "high"})
    form = bob.post(address, second | {"title": "Post"}).context["form"]
    assert form.errors["title"] == ["maintainer changed the title to 'Gate'."]
    assert WorkOrder.objects.get().title == "Gate"
    bob.post(address, {field.name: field.value() or "" for field in form})
    order.refresh_from_db()
    assert (order.title, order.priority) == ("Post", "high")


def test_a_file_counts_as_another_editor_in_the_api(api, order):
    client, address = api("maintainer"), f"/api/v1/work-orders/{order.pk}/"
    revision = client.get(address).json()["revision"]
    take("work-orders", f"number,opened,title\n{order},1973-01-01,Gate\n")
    assert client.patch(address, {"title": "Post", "revision": revision}).status_code == 409
    saved = client.patch(address, {"priority": "low", "revision": revision}).json()
    assert (saved["title"], saved["revision"]) == ("Gate", edit_conflicts.latest_revision(order))


@pytest.mark.one_database
def test_a_stale_button_does_not_undo_a_completion(person, order):
    seen = edit_conflicts.latest_revision(order)
    orders.complete(order.pk, "Mended", TESTER)
    client, address = person("maintainer"), reverse("work-order-state", args=[order.pk])
    assert "tester changed" in client.post(address, {"state": "waiting", "revision": seen}).text
    late = client.post(order.get_absolute_url(), {"resolution": "My words", "revision": seen})
    assert "already completed" in late.text
    assert "My words" in late.text
    client.post(address, {"state": "open", "revision": edit_conflicts.latest_revision(order)})
    order.refresh_from_db()
    assert (order.state, order.completed, order.resolution) == ("open", None, "Mended")


def test_forms_sent_twice_count_once(person):
    client = person("maintainer")
    typed = shown(client, "/work-orders/new/?station=A0") | {"title": "Lid is off"}
    [address] = {client.post("/work-orders/new/", typed).url for _ in range(2)}
    for _ in range(2):
        client.post(f"{address}comments/", {"text": "Found it", "token": "a"})
        client.post(f"{address}repairs/", {"action": "Bolted", "hours": 1.5, "token": "b"})
        answer = client.post(address, {"resolution": "Painted", "hours": 0.5})
        assert answer.status_code == 302
    page = client.get(address).context["order"]
    assert (page.comments.count(), page.repairs.count(), page.hours) == (1, 2, 2)
    assert client.post("/work-orders/new/", typed | {"title": "Another"}).url != address


def test_assignees_get_mail_but_not_about_their_own_doing(api, person, smtp, run_jobs):
    User.objects.create(username="maintainer", role="maintainer", email="crew@example.org")
    client, new = api("operator"), {"title": "Lid\nBcc: x@example.org", "assignee": "nobody"}
    assert "assignee" in client.post("/api/v1/work-orders/", new).json()
    pk = client.post("/api/v1/work-orders/", new | {"assignee": "maintainer"}).json()["id"]
    person("maintainer").post(f"/work-orders/{pk}/repairs/", {"action": "Looked"})
    client.post(f"/api/v1/work-orders/{pk}/comments/", {"text": "Take a ladder"})
    client.patch(f"/api/v1/work-orders/{pk}/", {"state": "cancelled"})
    take("work-orders", "opened,title,assignee\n1973-01-01,Old,maintainer\n")
    run_jobs()
    sent = Message.objects.filter(state="sent", recipient="crew@example.org").order_by("pk")
    assert [message.subject.partition(":")[0] for message in sent] == [
        "AC-0001 is assigned to you",
        "AC-0001 has a comment",
        "AC-0001 is cancelled",
    ]


def test_search_reaches_comments_and_repairs_and_the_export_goes_back_in(person, order):
    take(
        "work-orders",
        """
        opened,station,system,equipment,failure_type,priority,due,assignee,title
        1973-02-01,B1,Power,Inverter,1,P1,1973-03-01,A. Visitor,=Dead
        """,
    )
    order_entries.comment(order.pk, "Cattle leaned on it", TESTER)
    order_entries.comment(order.pk, "More cattle", TESTER)
    order_entries.repair(order.pk, "Stretched the wire", TESTER, 2)
    client = person("viewer")

    def found(query):
        return [row.title for row in client.get(f"/work-orders/?{query}").context["page"]]

    assert found("") == ["=Dead", "Fence"]
    assert found("q=cattle+WIRE") == found("to=1973-01-15") == found("station=a0") == ["Fence"]
    assert found("system=power&equipment=inverter&failure_type=1&priority=urgent") == ["=Dead"]
    assert found("due_before=1973-03-02") == found("group=b+ring") == ["=Dead"]
    for form in ("csv", "xlsx"):
        assert (
            take("work-orders", client.get(f"/work-orders/?format={form}").content).unchanged == 2
        )
    assert report("work-orders", "1973-01-01", None)["labour"][0]["hours"] == 2


def test_a_due_date_stays_the_date_written():
    rows = "opened,due,title\n25/06/1973,03/07/1973,Fence\n"
    take("work-orders", rows, timezone="Pacific/Auckland")
    assert str(WorkOrder.objects.get().due) == "1973-07-03"


def test_categories_are_added_renamed_merged_and_removed(api, order):
    orders.change(order.pk, {"category": "site UPKEEP"}, TESTER)

    def change(**body):
        return api("maintainer").post("/api/v1/work-order-categories/", body).status_code

    assert change(old="Site upkeep") == 400
    assert change(new="Roads") == change(old="Component") == 200
    assert change(old="Site upkeep", new="roads") == 200
    assert categories.names() == ["System", "Subassembly", "Roads"]
    assert WorkOrder.objects.get().category == "Roads"


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("", {"title": "x", "unit": 10**30}),
        ("", {"title": "x", "due": "soon"}),
        ("from/", {"origin": "alarm", "id": 7}),
        ("{}/repairs/", {"action": "x", "hours": "nan"}),
        ("{}/repairs/", {"action": "x", "done": "2999-01-01"}),
        ("{}/comments/", {"text": ""}),
        ("{}/swap/", {}),
        ("{}/swap/", {"serial": "1"}),
    ],
)
def test_the_api_refuses_bad_input(api, order, path, body):
    address = f"/api/v1/work-orders/{path.format(order.pk)}"
    assert api("maintainer").post(address, body).status_code == 400
    assert api("viewer").post(address, body).status_code == 403


@pytest.mark.parametrize(
    ("words", "count"),
    [("GÜRALP", 1), ("été", 1), ("(été)", 1), ("é.é", 0), ("20.shz", 1), ("upkeep", 1)],
)
def test_search_knows_any_alphabet_and_the_channel_and_category(api, words, count):
    rows = "1973-01-01,Güralp (ÉTÉ),XX.A0.20.SHZ,Site upkeep\n1973-01-01,Fence,,\n"
    take("work-orders", "opened,title,channel,category\n" + rows)
    assert api("viewer").get("/api/v1/work-orders/", {"q": words}).json()["count"] == count


def test_an_order_imported_with_a_future_date_is_pointed_out_and_can_be_cancelled(api):
    [warning] = take("work-orders", "opened,title\n2973-01-01,Fence\n").warnings
    assert "in the future: 1 of them, the first on line 2" in warning
    client, address = api("maintainer"), f"/api/v1/work-orders/{WorkOrder.objects.get().pk}/"
    assert client.patch(address, {"opened": "2974-01-01"}).status_code == 400
    assert client.patch(address, {"state": "cancelled"}).json()["state"] == "cancelled"


def test_a_huge_number_in_a_file_does_not_stop_the_numbering():
    take("work-orders", "number,opened,title\nAC-999999999999,1973-01-01,Fence\n")
    assert len({orders.create({"title": "Gate"}, TESTER).number for _ in range(2)}) == 2
