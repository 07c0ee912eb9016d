"""An order that is filed by hand finds its problem, or is offered on the problem's page."""

from maintenance.models import WorkOrder
from tests.dashboard.problems.test_tracking import fail_check


def file(net, **values):
    answer = net.client.post("/api/v1/work-orders/", {"title": "Look", "station": "XX.A"} | values)
    assert answer.status_code == 201, answer.json()
    return answer.json()["number"]


def orders(net):
    return {problem["id"]: problem["work_order"] for problem in net.problems()}


def test_an_order_goes_to_the_only_problem_of_its_station_and_can_be_taken_off(net, person):
    net.send("A", vault_water=True)
    file(net, opened="2026-01-04T00:00:00Z")
    file(net, station="XX.L1")
    assert net.one()["work_order"] is None
    number = file(net)
    problem = net.one()
    assert (problem["work_order"], problem["needs"]) == (number, "acknowledge")
    assert problem["owner"]
    file(net)
    assert net.one()["work_order"] == number
    crew = person("maintainer")
    assert "Not for this problem" in crew.get(f"/problems/{problem['id']}/").text
    crew.post("/problems/do/order/", {"ids": problem["id"], "work_order": ""})
    assert net.one()["work_order"] is None


def test_among_several_problems_only_a_channel_decides_and_other_orders_are_offered(net, person):
    net.send("A", vault_water=True)
    flood = net.one()
    fail_check(net, ["XX.A..LHZ"])
    vague = file(net)
    assert set(orders(net).values()) == {None}
    exact = file(net, channel="XX.A..LHZ")
    assert set(orders(net).values()) == {None, exact}
    assert f"Use {vague}" in person("maintainer").get(f"/problems/{flood['id']}/").text
    path = f"/api/v1/problems/{flood['id']}/order/"
    assert net.client.post(path, {"work_order": "AC-9999"}).status_code == 400
    used = net.do("order", flood, work_order=vague)
    assert (used["work_order"], used["needs"]) == (vague, "repair")
    assert WorkOrder.objects.count() == 2
