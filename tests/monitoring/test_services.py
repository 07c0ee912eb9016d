"""Chats, pagers and text messages. For a fixed host, the request is built and not sent."""

import json
import socket
import ssl
from contextlib import closing
from urllib.parse import parse_qs

import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st

from arraycenter.models import Change, Message
from monitoring.models import Route
from monitoring.notifications import sending, service_messages, services
from tests.support.receivers import Receiver
from tests.support.records import take

KEY = "k3yk3yk3yk3y"
URLS = {
    "teams": f"workflows://flows.example.org/abc123/{KEY}",
    "discord": f"discord://123456/{KEY}",
    "telegram": f"tgram://123456:{KEY}/-10042",
    "ntfy": f"ntfys://ntfy.sh/{KEY}",
    "pagerduty": f"pagerduty://{KEY}@unused",
    "twilio": f"twilio://AC{'a' * 32}:{KEY}@+15555550100/+15555550101",
}


@pytest.fixture
def admin(api):
    return api()


@pytest.fixture
def add(admin):
    def post(url, **values):
        values = {"name": "Pager", "transport": "apprise", "address": url} | values
        return admin.post("/api/v1/notifications/", values)

    return post


@pytest.fixture
def offline(monkeypatch):
    """Fails a test that looks a name up or connects."""
    for owner, name in [(socket, "getaddrinfo"), (socket, "create_connection")]:
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("It used the network."))


@pytest.fixture
def receiver(settings):
    settings.WEBHOOK_ALLOW = ["127.0.0.1"]
    with closing(Receiver()) as server:
        yield server


def built():
    url = Route.objects.get().service_url
    return [service_messages.request_for(url, one) for one in Message.objects.order_by("pk")]


def request_with(text):
    item = sending.Item("opened", "critical", text, "https://ops.example.org/alarms/1/")
    sending.send(Route.objects.get(), [item])
    return built()[-1]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("url", "address"),
    [
        (URLS["teams"], "Teams at flows.example.org"),
        (URLS["discord"], "Discord at discord.com"),
        (URLS["telegram"], "Telegram at api.telegram.org"),
        (URLS["ntfy"], "ntfy at ntfy.sh"),
        (f"ntfy://{KEY}", "ntfy at ntfy.sh"),
        (URLS["pagerduty"], "PagerDuty at events.pagerduty.com"),
        (URLS["pagerduty"] + "?region=eu", "PagerDuty at events.eu.pagerduty.com"),
        (URLS["twilio"], "Text message (Twilio) at api.twilio.com"),
        (f"https://discord.com/api/webhooks/123456/{KEY}", "Discord at discord.com"),
        (
            "https://a.b.environment.api.powerplatform.com:443/powerautomate/automations/direct/"
            f"workflows/abc/triggers/manual/paths/invoke?api-version=1&sp=%2Fx&sv=1.0&sig={KEY}",
            "Teams at a.b.environment.api.powerplatform.com:443",
        ),
    ],
)
def test_each_service_is_known_by_the_host_that_it_really_contacts(offline, add, url, address):
    assert add(url).json()["address"] == address
    request = request_with("XX.A0 is down")
    assert request.url.startswith(f"https://{address.rpartition(' ')[2]}/")
    assert b"XX.A0" in request.body
    assert "github" not in f"{request.body} {request.headers}"


@pytest.mark.one_database
@pytest.mark.parametrize(
    "url",
    [
        f"json://example.org/{KEY}",
        f"syslog://{KEY}",
        f"dbus://{KEY}",
        f"file:///tmp/{KEY}",
        f"https://example.org/{KEY}",
        f"{URLS['discord']}?template=/tmp/card.json",
        f"{URLS['discord']}?thread=1;template=/tmp/card.json",
        f"{URLS['discord']}?ping=@everyone",
        f"{URLS['ntfy']}?verify=no",
        f"{URLS['ntfy']}/second",
        f"{URLS['ntfy']} {URLS['discord']}",
        f"tgram://123456:{KEY}",
        f"tgram://123456:{KEY}/!",
        f"tgram://{KEY}",
        f"twilio://AC{'a' * 32}:{KEY}@+15555550100/12",
        f"twilio://wrong:{KEY}@+15555550100/+15555550101",
        f"ntfy://127.0.0.1/{KEY}",
        f"ntfy://localhost/{KEY}",
        # Apprise would post these to the public server.
        f"ntfys://user:pass/word@ntfy.example.org/{KEY}",
        f"ntfys://ntfy.example.org:8O80/{KEY}",
        f"ntfys://ntfy..example.org/{KEY}",
        f"workflows://[::1]/abc/{KEY}",
    ],
)
def test_what_is_refused_is_refused_without_its_key(offline, add, caplog, capsys, url):
    answer = add(url)
    assert (answer.status_code, Route.objects.count()) == (400, 0)
    assert KEY not in answer.text + caplog.text + capsys.readouterr().err


def test_a_service_given_as_mail_is_pointed_out(add):
    answer = add(URLS["discord"], transport="mail")
    assert ("apprise" in answer.text, KEY in answer.text) == (True, False)


def test_users_text_is_no_markup_and_mentions_no_one(offline, add):
    def body(service):
        Route.objects.all().delete()
        add(URLS[service])
        return request_with("@everyone <at>Al</at> *b* [a](b)\n# c").body

    escaped = "@\u200beveryone <\u200bat>Al<\u200b/at> \\*b\\* \\[a\\](b) # c"
    assert escaped in json.loads(body("discord"))["content"]
    card = json.loads(body("teams"))["attachments"][0]["content"]
    assert (escaped in card["body"][0]["text"], "entities" in card["msteams"]) == (True, False)
    assert "@\u200beveryone &lt;at&gt;Al" in json.loads(body("telegram"))["text"]
    assert "@everyone <at>Al" in parse_qs(body("twilio").decode())["Body"][0]


@given(
    st.sampled_from(services.SERVICES),
    st.lists(st.tuples(st.text("a*<@&\n ", min_size=1), st.integers(1, 200)), min_size=1),
)
def test_a_message_fits_its_service_and_counts_what_it_leaves_out(service, texts):
    entries = [(text * repeats, "https://ops.example.org/1/") for text, repeats in texts]
    message = services.compose(service, entries, "https://ops.example.org/")
    assert len(message) <= service.max_length
    left_out = len(entries) - message.count("/1/")
    assert left_out == 0 or f"And {left_out} more" in message


@pytest.mark.slow
@pytest.mark.one_database
def test_pagerduty_opens_and_resolves_an_incident_for_each_fault(offline, array, clock, add):
    take("limits", "metric,severity,low\nv,critical,27\n")
    add(URLS["pagerduty"])
    clock.send("A0", v=20)
    clock.send("B1", v=20)
    clock.run(10)
    clock.send("B1", v=30)
    clock.run(310)
    first, second, third = (json.loads(request.body) for request in built())
    assert [one["event_action"] for one in (first, second, third)] == ["trigger"] * 2 + ["resolve"]
    [of_b1] = [one for one in (first, second) if "XX.B1" in one["payload"]["summary"]]
    assert first["dedup_key"] != second["dedup_key"]
    assert (of_b1["dedup_key"], of_b1["payload"]["severity"]) == (third["dedup_key"], "critical")


def test_the_url_is_used_and_kept_but_shown_nowhere(receiver, add, admin, person, run_jobs, caplog):
    receiver.answers = [(403, {}, f"No access to {KEY} for pw")]
    route = add(f"ntfy://ops:pw@{receiver.host}/{KEY}").json()
    path = f"/api/v1/notifications/{route['id']}/"
    assert admin.put(path, route | {"name": "Renamed"}).status_code == 200
    for _ in range(2):
        admin.post(f"{path}test/")
        run_jobs()
    sent = json.loads(receiver.posts[1].body)
    assert (sent["topic"], "alarms will reach Renamed" in sent["message"]) == (KEY, True)
    assert receiver.posts[1].headers["Authorization"] == "Basic b3BzOnB3"
    refused = Message.objects.get(state="failed")
    assert refused.error == "127.0.0.1 answered 403: No access to (hidden) for (hidden)"

    browser = person()
    pages = ["/alarms/notifications/", f"/alarms/notifications/{route['id']}/", "/history/"]
    pages += ["/alarms/notifications/?format=csv", "/outbox/", refused.get_absolute_url()]
    answers = [browser.get(page) for page in pages]
    answers += [admin.get(path), admin.get("/api/v1/deliveries/")]
    for answer in answers:
        assert (answer.status_code, KEY in answer.getvalue().decode()) == (200, False)
    assert admin.get(f"/api/v1/notifications/?q={KEY}").text.count(KEY) == 0
    admin.delete(path)
    assert KEY not in str([*Change.objects.values()]) + caplog.text


def test_a_service_is_retried_and_no_redirect_is_followed(receiver, add, run_jobs, later):
    add(f"ntfy://{receiver.host}/{KEY}")
    receiver.answers = [(503, {}, ""), (307, {"Location": receiver.url}, "")]
    sending.send_test(Route.objects.get())
    run_jobs()
    later(seconds=10)
    run_jobs()
    assert (Message.objects.get().state, len(receiver.posts)) == ("failed", 2)


def test_a_name_that_leads_to_a_private_address_is_refused_at_delivery(
    receiver, add, run_jobs, settings, monkeypatch
):
    port = receiver.server.server_port
    settings.WEBHOOK_ALLOW = []
    add(f"ntfy://ntfy.example.org:{port}/{KEY}")
    found = socket.getaddrinfo("127.0.0.1", port, type=socket.SOCK_STREAM)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
    sending.send_test(Route.objects.get())
    run_jobs()
    assert ("private address" in Message.objects.get().error, receiver.posts) == (True, [])


@pytest.mark.one_database
def test_teams_is_reached_over_verified_tls(add, settings, monkeypatch, tmp_path, run_jobs, later):
    settings.WEBHOOK_ALLOW = ["127.0.0.1"]
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    with closing(Receiver(context)) as server:
        add(f"workflows://{server.host}/abc123/{KEY}")
        sending.send_test(Route.objects.get())
        run_jobs()
        assert "certificate" in Message.objects.get().error
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        later(seconds=10)
        run_jobs()
    assert (Message.objects.get().state, f"sig={KEY}" in server.posts[0].path) == ("sent", True)


def test_the_form_has_an_example_of_each(person):
    page = person().get("/alarms/notifications/new/").text
    assert [service.name for service in services.SERVICES if service.example not in page] == []
