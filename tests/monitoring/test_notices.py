import base64
import hmac
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from arraycenter.errors import Refusal
from arraycenter.models import Change, Job, Message
from monitoring.alarms import external_alarms
from monitoring.models import Alarm, Route
from monitoring.notifications import address_guard, webhooks
from stations.models import Station
from tests.support.records import take


@pytest.fixture
def limits(array):
    take("limits", "metric,severity,low\nv,warning,29\nv,critical,27\n")


@pytest.mark.slow
@pytest.mark.one_database
def test_people_are_told_once_per_level_and_then_of_the_recovery(limits, clock, told):
    for value in (28, 28.1, 26, 28, 26, 30):
        clock.send("A0", v=value)
        clock.run(10)
    assert told() == ["Warning: XX.A0: v 28, below 29", "Critical: XX.A0: v 26, below 27"]
    clock.run(300)
    assert told()[2:] == ["Recovered: XX.A0 v is back to normal since 2026-01-05 10:00 UTC"]


@pytest.mark.one_database
def test_a_new_recipient_hears_of_what_is_still_wrong(limits, clock, told, api):
    clock.send("A0", v=28)
    clock.send("B1", v=26)
    clock.run(10)
    clock.send("B1", v=30)
    for name, severity in [("late", "warning"), ("chief", "critical")]:
        given = {"name": name, "address": f"{name}@example.org", "severity": severity}
        assert api().post("/api/v1/notifications/", given).status_code == 201
    clock.run(10)
    assert told("late@example.org") == ["Warning: XX.A0: v 28, below 29"]
    assert told("chief@example.org") == []
    assert len(told()) == 1


@pytest.mark.slow
@pytest.mark.one_database
def test_a_flapping_value_sends_one_message(limits, clock, told):
    for value in [28, 30] * 15:
        clock.send("A0", v=value)
        clock.run(10)
        clock.skip(110)
    assert (Alarm.objects.count(), len(told())) == (15, 1)
    clock.skip(3 * 3600)
    clock.run(10)
    assert "after 15 alarms" in told()[1]


@pytest.mark.one_database
def test_backfill_wakes_nobody_until_the_present_is_bad_too(limits, clock, told):
    for hours, value in [(9, 20), (8, 30), (7, 20)]:
        clock.send("A0", at=-hours * 3600, v=value)
        clock.run(10)
    assert (Alarm.objects.count(), told()) == (2, [])
    clock.send("A0", v=20)
    clock.run(10)
    assert len(told()) == 1


def test_routes_choose_by_group_and_severity(limits, clock, told):
    Route.objects.create(name="B", address="b@example.org", group="b RING")
    Route.objects.create(name="Night", address="night@example.org", severity="critical")
    for station, value in [("A0", 20), ("B1", 28)]:
        clock.send(station, v=value)
        clock.run(10)
    assert told("b@example.org") == ["Warning: XX.B1: v 28, below 29"]
    assert told("night@example.org") == ["Critical: XX.A0: v 20, below 27"]


@pytest.mark.one_database
def test_a_window_holds_messages_and_its_end_releases_those_still_true(limits, clock, told, api):
    window = {
        "station": "XX.*",
        "start": clock.zero,
        "end": clock.at(100),
        "reason": "Battery swap",
    }
    assert api("operator").post("/api/v1/windows/", window).status_code == 201
    clock.send("A0", v=20)
    clock.send("B1", v=20)
    clock.run(50)
    clock.send("B1", v=30)
    clock.run(40)
    assert told() == []
    clock.run(10)
    assert told() == ["Critical: XX.A0: v 20, below 27"]


@pytest.mark.one_database
def test_a_snooze_holds_back_an_escalation(limits, clock, told, person):
    clock.send("A0", v=28)
    clock.run(10)
    page = person("operator").post(
        Alarm.objects.get().get_absolute_url(), {"hours": 1}, follow=True
    )
    clock.send("A0", v=20)
    clock.run(10)
    assert ("Held until" in page.text, len(told())) == (True, 1)


@pytest.mark.slow
def test_what_other_packages_raise_is_announced_once(array, clock, told):
    station = Station.objects.get(code="XX.A0")
    for _ in range(2):
        external_alarms.raise_alarm(station, "latency", "warning", "data is late")
        clock.run(10)
        external_alarms.open_incident("Server one", "lost")
        clock.run(10)
    external_alarms.clear_alarm(station, "latency")
    external_alarms.close_incident("Server one")
    clock.run(300)
    assert [line.split(":")[0] for line in told()] == ["Warning", "Critical", "Recovered"]


@pytest.fixture
def receiver(settings):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append(
                (self.headers, self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(server.answers.pop(0))
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    settings.WEBHOOK_ALLOW = ["127.0.0.1"]
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.url = [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_webhook_is_signed_and_retried_and_shows_in_the_log(db, receiver, api, run_jobs):
    receiver.answers, client = [503, 200], api("admin")
    route = client.post(
        "/api/v1/notifications/", {"name": "Chat", "transport": "webhook", "address": receiver.url}
    ).json()
    client.post(f"/api/v1/notifications/{route['id']}/test/")
    run_jobs()
    assert (
        client.get("/api/v1/deliveries/").json()["results"][0]["error"] == "127.0.0.1 answered 503."
    )
    Job.objects.update(due="2020-01-01T00:00Z")
    run_jobs()
    (first, _), (headers, body) = receiver.received
    signed = f"{first['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    expected = base64.b64encode(
        hmac.digest(base64.b64decode(route["secret"][6:]), signed, "sha256")
    )
    assert headers["webhook-signature"] == f"v1,{expected.decode()}"
    assert json.loads(body)["text"].startswith("Test: alarms will reach Chat")
    assert route["secret"] not in str([*Change.objects.values()])


def test_a_redirect_is_not_followed(db, receiver, api, run_jobs):
    receiver.answers, client = [307], api("admin")
    route = client.post(
        "/api/v1/notifications/", {"name": "Chat", "transport": "webhook", "address": receiver.url}
    ).json()
    client.post(f"/api/v1/notifications/{route['id']}/test/")
    run_jobs()
    assert (Message.objects.get().state, len(receiver.received)) == ("failed", 1)


def test_only_an_administrator_sees_or_sets_recipients(api, person):
    assert api("operator").get("/api/v1/notifications/").status_code == 403
    assert person("operator").post("/alarms/notifications/new/").status_code == 403


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "10.1.2.3",
        "169.254.1.1",
        "100.64.0.1",
        "192.0.0.8",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "fd00::1",
        "::ffff:10.1.2.3",
        "64:ff9b::a01:203",
    ],
)
def test_a_private_address_needs_the_allow_list(address):
    with pytest.raises(Refusal, match="ARRAYCENTER_WEBHOOK_ALLOW"):
        address_guard.check("chat.example.org", ["9.9.9.9", address], ["192.168.0.0/16"])
    assert address_guard.check("chat.example.org", [address], ["chat.example.org"]) is None


@pytest.mark.parametrize(
    "url",
    [
        "ftp://example.org/",
        "https://a@example.org/",
        "https://example.org:x/",
        "https://a b/",
        "http://a..b/",
    ],
)
def test_what_is_not_a_webhook_address(url):
    with pytest.raises(Refusal):
        address_guard.parse(url)


def test_text_cannot_mention_or_link_in_a_chat():
    assert (
        webhooks.escape_for_chat("<!here> @all [a](b)") == "&lt;!here&gt; @\u200ball [a]\u200b(b)"
    )


@pytest.mark.one_database
@pytest.mark.parametrize("page", ["/alarms/", "/alarms/notifications/"])
def test_a_page_that_refreshes_itself_leaves_messages_for_the_next(person, page):
    admin = person("admin")
    [headers] = re.findall(r"hx-headers='(.*?)'", admin.get(page).text)
    admin.post("/status/retention/", {"days": 40})
    admin.get(page, headers=json.loads(headers))
    assert "Retention is saved" in admin.get("/status/retention/").text
