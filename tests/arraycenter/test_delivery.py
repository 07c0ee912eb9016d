"""The courier's choices, and what the outbox makes of each way in which a destination fails."""

import socket
from contextlib import closing
from datetime import timedelta
from email.utils import format_datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter import hooks, jobs, mail, outbox, times
from arraycenter.delivery import choosing, courier
from arraycenter.models import FailingDestination, Job, Message
from monitoring.models import Route
from monitoring.notifications import posting, sending, webhooks
from tests.support.receivers import Receiver, Staller

pytestmark = pytest.mark.django_db


def deliver():
    """Do what the courier would, one message after another."""
    while started := courier.jobs_to_start():
        for job in started:
            courier.carry_out(job)


def queue(name, subject="Hello", urgent=False):
    letter = mail.Letter(f"{name}@example.org", subject, "Text")
    return outbox.queue_mail(f"{name} {subject}", letter, urgent)


def subjects(smtp):
    return [letter["Subject"] for letter in smtp.received]


def hook(url):
    return Route.objects.create(
        name=url[:22], transport="webhook", address=url, secret=webhooks.new_secret()
    )


@pytest.fixture
def receiver(settings):
    settings.WEBHOOK_ALLOW = ["127.0.0.1"]
    with closing(Receiver()) as server:
        yield server


def test_no_worker_is_offered_a_message():
    queue("a")
    assert (len(jobs.due()), jobs.due(jobs.for_workers())) == (1, [])


def test_an_alarm_goes_before_the_reports_that_wait(smtp):
    for number in range(5):
        queue(f"reader{number}", "Report")
    queue("reader4", "Alarm", urgent=True)
    deliver()
    assert subjects(smtp) == ["Alarm"] + ["Report"] * 5


def test_a_recipient_who_is_put_off_keeps_their_order_and_holds_up_no_one(smtp, later):
    smtp.answers["full@example.org"] = "452 Mailbox full"
    for name, subject in [("full", "First"), ("full", "Second"), ("other", "Other")]:
        queue(name, subject)
    deliver()
    smtp.answers.clear()
    deliver()
    assert (subjects(smtp), FailingDestination.objects.count()) == (["Other"], 0)
    later(seconds=6)
    deliver()
    assert subjects(smtp) == ["Other", "First", "Second"]


def test_one_message_tries_a_failing_server_for_all(smtp, later):
    smtp.close()
    for number in range(20):
        queue(f"reader{number}")
    deliver()
    for _ in range(3):
        later(minutes=2)
        deliver()
    assert sum(Message.objects.values_list("attempts", flat=True)) == 2 + 3
    assert not Message.objects.filter(error="").exists()
    smtp.start()
    later(minutes=2)
    deliver()
    assert (len(smtp.received), FailingDestination.objects.count()) == (20, 0)


def test_all_that_wait_for_a_dead_server_are_given_up_in_time(smtp, later):
    smtp.close()
    for number in range(5):
        queue(f"reader{number}")
    deliver()
    later(days=5)
    deliver()
    assert (outbox.waiting().count(), Job.objects.count()) == (0, 0)


def test_a_new_alarm_does_not_wait_for_the_retry_of_a_server_that_is_back(smtp, later):
    smtp.close()
    queue("duty", "First", urgent=True)
    deliver()
    smtp.start()
    later(seconds=1)
    queue("duty", "Second", urgent=True)
    deliver()
    assert subjects(smtp) == ["First", "Second"]


def test_a_transport_that_breaks_is_not_tried_again_at_once(own_wiring):
    hooks.transports.register("broken")(lambda message: 1 / 0)
    outbox.queue("key", "broken", "someone", "Hello", b"")
    deliver()
    message = Message.objects.get()
    assert (message.attempts, "ZeroDivisionError" in message.error) == (1, True)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        (lambda: "120", 120),
        (lambda: format_datetime(times.now() + timedelta(seconds=300)), 300),
        (lambda: "9" * 50, 3600),
    ],
)
def test_retry_after_holds_back_the_host_even_for_a_new_alarm(receiver, later, header, seconds):
    receiver.answers = [(429, {"Retry-After": header()}, "")]
    sending.send_test(hook(receiver.url))
    deliver()
    later(seconds=seconds - 30)
    sending.send_test(hook(receiver.url + "2"))
    deliver()
    assert len(receiver.posts) == 1
    later(seconds=31)
    deliver()
    assert (len(receiver.posts), outbox.waiting().count()) == (3, 0)


@pytest.mark.slow
@pytest.mark.one_database
@given(st.text() | st.sampled_from(["0", "-5", "nan", "1e9", "Mon, 01 Jan 0001 00:00:00 +2359"]))
def test_no_retry_after_is_an_error_or_takes_away_the_pause(text):
    wait = posting.asked_wait(text)
    assert wait is None or wait >= timedelta(seconds=1)


def test_one_broken_hook_holds_up_no_other_on_its_host(receiver):
    receiver.answers = [(500, {}, "")]
    sending.send_test(hook(receiver.url))
    deliver()
    assert (outbox.waiting().count(), FailingDestination.objects.count()) == (1, 0)


def test_the_log_shows_the_start_of_a_refusal_as_text_without_the_secret(receiver, person):
    receiver.answers = [(404, {}, "<b>Cannot</b>\x00\nPOST /hook/s3cr3t-path " + "x" * 9000)]
    sending.send_test(hook(receiver.url + "/s3cr3t-path"))
    deliver()
    error = Message.objects.get().error
    assert error.startswith("127.0.0.1 answered 404: <b>Cannot</b>  POST /hook/(hidden) xx")
    assert len(error) < 250
    assert "&lt;b&gt;Cannot" in person().get("/alarms/notifications/").text


@pytest.mark.parametrize(
    ("start", "state", "error"),
    [
        (b"HTTP/1.1 ", "waiting", "no complete answer"),
        (b"HTTP/1.1 200 OK\r\n\r\n", "sent", ""),
        (b"HTTP/1.1 400 No\r\n\r\nBad", "failed", "answered 400: Bad"),
    ],
)
def test_a_webhook_that_trickles_is_cut_off(receiver, monkeypatch, start, state, error):
    monkeypatch.setattr(webhooks, "TIMEOUT_S", 0.5)
    with closing(Staller(start, b"x")) as server:
        sending.send_test(hook(server.url))
        deliver()
    message = Message.objects.get()
    assert (message.state, error in message.error) == (state, True)


def test_a_mail_server_that_trickles_is_cut_off(smtp, settings, monkeypatch):
    monkeypatch.setattr(mail, "DEADLINE_S", 0.3)
    with closing(Staller(trickle=b"220-Wait\r\n")) as server:
        settings.EMAIL_PORT = server.port
        queue("a")
        deliver()
    assert "no complete answer" in FailingDestination.objects.get().error


def test_a_mended_address_does_not_wait_for_the_old_one(receiver, api, monkeypatch):
    def no_such_name(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    route = hook("https://chat.invalid/hook")
    sending.send_test(route)
    with monkeypatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", no_such_name)
        deliver()
    assert "chat.invalid can't be reached" in Message.objects.get().error
    api().patch(f"/api/v1/notifications/{route.pk}/", {"address": receiver.url})
    deliver()
    assert len(receiver.posts) == 1


def test_the_checks_name_a_destination_that_fails_while_others_work(
    smtp, receiver, later, api, client
):
    def found():
        checks = admin.get("/api/v1/system/").json()["checks"]
        return [(one["state"], one["detail"]) for one in checks if one["check"] == "destinations"]

    admin = api()
    smtp.close()
    queue("duty", urgent=True)
    deliver()
    [(state, detail)] = found()
    assert (state, "to the mail server: 1 message" in detail) == ("warning", True)
    later(minutes=3)
    sending.send_test(hook(receiver.url))
    deliver()
    assert len(receiver.posts) == 1
    failing = client.get("/readyz?all").json()["failing"]
    assert ("destinations" in failing, "quick queue" in failing) == (True, False)
    smtp.start()
    later(minutes=2)
    deliver()
    assert found() == []


@pytest.mark.slow
@pytest.mark.one_database
@given(
    st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 12), st.booleans()), max_size=60),
    st.randoms(),
)
def test_any_outbox_drains_in_order_and_within_the_limits(rows, random):
    now = times.now()
    left, flying, started = dict(enumerate(rows)), [], []
    while left:
        waiting = [
            choosing.Waiting(number, host, str(to), urgent, now, 0, None, number in flying)
            for number, (host, to, urgent) in left.items()
        ]
        chosen = [message.id for message in choosing.choose(waiting, {}, now)]
        flying += chosen
        started += chosen
        assert len({rows[number] for number in flying}) == len(flying)
        for host in "ab":
            urgent = [rows[number][2] for number in flying if rows[number][0] == host]
            assert len(urgent) <= choosing.MAX_IN_FLIGHT
            assert urgent.count(False) <= choosing.MAX_IN_FLIGHT_NOT_URGENT
        del left[flying.pop(random.randrange(len(flying)))]
    for line in set(rows):
        own = [number for number in started if rows[number] == line]
        assert own == sorted(set(own))


def test_a_broken_webhook_does_not_hold_up_another_of_the_same_name(receiver):
    receiver.answers.append((500, {}, "Broken"))
    for path in ("broken", "sound"):
        sending.send_test(hook(f"{receiver.url}/{path}"))
    deliver()
    assert len(set(Route.objects.values_list("name"))) == 1
    assert [post.path for post in receiver.posts] == ["/hook/broken", "/hook/sound"]


@pytest.fixture
def put_off(smtp):
    """The address in the API of a recipient whose mail the server keeps putting off."""
    smtp.answers["typo@example.org"] = "450 Domain not found"
    route = Route.objects.create(name="Düty", address="typo@example.org")
    sending.send_test(route)
    deliver()
    return f"/api/v1/notifications/{route.pk}/"


def test_mail_that_waits_follows_a_corrected_address(put_off, smtp, api):
    api().patch(put_off, {"address": "duty@example.org"})
    deliver()
    [letter] = smtp.received
    assert letter["To"] == Message.objects.get().recipient == "duty@example.org"
    assert "alarms will reach Düty" in letter["Subject"]


def test_nothing_waits_for_a_recipient_that_was_removed(put_off, api):
    api().delete(put_off)
    deliver()
    assert (Message.objects.get().state, Job.objects.count()) == ("failed", 0)


def test_a_failed_attempt_does_not_revive_the_mail_of_a_removed_recipient(
    put_off, api, later, monkeypatch
):
    def remove_and_fail(message):
        api().delete(put_off)
        raise OSError("Too slow")

    monkeypatch.setattr(mail, "send", remove_and_fail)
    later(seconds=6)
    deliver()
    assert Message.objects.get().error == "Its recipient has been removed."
