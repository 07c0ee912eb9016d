import io
import re
import ssl
from contextlib import closing

import pytest
import trustme
from aiosmtpd.smtp import AuthResult
from django.core.management import call_command

from arraycenter.errors import Refusal
from arraycenter.models import Job, Message
from reports import mailing
from reports.models import Subscription
from tests.support.records import TESTER
from tests.support.servers import Smtp, eventually


@pytest.fixture
def tick(clock, run_jobs, smtp):
    """`tick(time)` runs two schedulers and a worker, and gives the weeks that arrive."""

    def run(time):
        clock(time)
        before = len(smtp.received)
        mailing.plan()
        mailing.plan()
        # Column defaults keep the real clock, which is ahead of these.
        while fresh := list(Job.objects.filter(attempts=0)):
            Job.objects.filter(pk__in=[job.pk for job in fresh]).update(due="1970-01-01T00:00Z")
            run_jobs()
        run_jobs()
        return [re.search(r"W\d\d", m["Subject"])[0] for m in smtp.received[before:]]

    return run


def subscribe(*names, **choices):
    for name in names:
        mailing.subscribe(f"{name}@example.org", mailing.REPORT, TESTER, **choices)


@pytest.mark.slow
@pytest.mark.one_database
def test_each_week_comes_once_across_a_change_of_the_clocks(array, tick):
    subscribe("a", weekday=7, hour=1, timezone="America/Denver")
    assert tick("2025-10-27T00:00Z") == ["W42"]
    assert tick("2025-11-02T06:59Z") == []
    assert tick("2025-11-02T07:00Z") == ["W43"]
    assert tick("2025-11-02T08:00Z") == []  # 01:00 again
    assert tick("2025-11-09T07:59Z") == []
    assert tick("2025-11-09T08:00Z") == ["W44"]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_short_stop_is_made_good_and_a_long_one_brings_no_flood(array, tick, smtp):
    subscribe("a")
    assert tick("2025-01-14") == ["W02"]
    assert tick("2025-01-28") == ["W03", "W04"]
    assert tick("2025-06-03") == ["W22"]
    text = " ".join(smtp.received[-1].get_body(("plain",)).get_content().split())
    assert "2025-01-27 to 2025-05-26 UTC were left out" in text
    assert tick("2025-06-04") == []


@pytest.mark.one_database
def test_a_week_sent_by_command_is_not_sent_again_by_the_schedule(array, tick, clock, smtp):
    subscribe("a")
    clock("2025-01-14")
    call_command("send_reports", week="2025-W02", stdout=io.StringIO())
    assert (len(smtp.received), tick("2025-01-14")) == (1, [])


@pytest.mark.one_database
def test_a_refused_address_holds_up_no_other_and_none_sees_another(array, smtp):
    subscribe("a", "b", "c")
    smtp.answers["a@example.org"] = "550 No such user"
    with pytest.raises(Refusal, match="1 of 3"):
        call_command("send_reports", stdout=io.StringIO(), stderr=io.StringIO())
    assert smtp.recipients == [["b@example.org"], ["c@example.org"]]
    for message, [address] in zip(smtp.received, smtp.recipients, strict=True):
        text = str(message.values()) + message.get_body(("html",)).get_content()
        assert set(re.findall(r"\w+@example\.org", text)) == {address}
    assert "550" in Message.objects.get(state="failed").error
    call_command("send_reports", stdout=io.StringIO())
    assert len(smtp.received) == 2


def test_a_server_that_is_down_is_shown_and_tried_again(array, tick, smtp, person):
    subscribe("a")
    smtp.close()
    assert tick("2025-01-14T00:00Z") == []
    assert "1 mail could not be sent yet" in person().get("/subscriptions/").text
    smtp.start()
    assert tick("2025-01-14T00:01Z") == ["W02"]
    assert "could not be sent" not in person().get("/subscriptions/").text


@pytest.mark.slow
def test_unsubscribing_withdraws_the_mail_that_has_not_gone(array, tick, smtp, client):
    subscribe("a", "b")
    leaver = Subscription.objects.get(email="a@example.org")
    assert tick("2025-01-07") == ["W01", "W01"]
    smtp.answers["a@example.org"] = "550 Mailbox full"
    assert tick("2025-01-14") == ["W02"]
    smtp.answers = dict.fromkeys(["a@example.org", "b@example.org"], "451 Not now")
    mailing.request_test(leaver)
    assert tick("2025-01-21T00:00Z") == []
    client.post(f"/unsubscribe/{leaver.secret}/")
    smtp.answers.clear()
    assert (tick("2025-01-21T01:00Z"), smtp.recipients[-1]) == (["W03"], ["b@example.org"])
    assert [m.state for m in Message.objects.filter(recipient=leaver.email)] == ["sent"]
    subscribe("a")
    assert (tick("2025-01-21T02:00Z"), smtp.recipients[-1]) == (["W03"], ["a@example.org"])


@pytest.fixture
def guarded(tmp_path):
    """A server that wants STARTTLS and a password, and the file of its authority."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"ops", b"p@ss"), handled=False)

    options = {"require_starttls": True, "auth_required": True, "authenticator": check}
    with closing(Smtp(tls_context=context, **options)) as server:
        server.authority = str(tmp_path / "authority.pem")
        yield server


@pytest.mark.one_database
@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(
    ("user", "password", "trusted", "error"),
    [
        ("ops", "p@ss", True, ""),
        ("ops", "wrong", True, "535"),
        ("ops", "p@ss", False, "certificate"),
        ("", "", True, "530"),
    ],
)
def test_a_password_goes_over_verified_tls_and_a_fault_of_ours_loses_no_mail(
    array, guarded, settings, monkeypatch, run_jobs, user, password, trusted, error
):
    settings.EMAIL_URL, settings.EMAIL_HOST = guarded.url, "127.0.0.1"
    settings.EMAIL_PORT = guarded.port
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = user, password
    if trusted:
        monkeypatch.setenv("SSL_CERT_FILE", guarded.authority)
    subscribe("a")
    mailing.queue_due()
    run_jobs()
    message = Message.objects.get()
    assert (message.state, len(guarded.received)) == (("waiting", 0) if error else ("sent", 1))
    assert error in message.error


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_service_and_commands_that_race_send_each_issue_once(site, guarded):
    site.env["EMAIL_URL"] = f"smtp+tls://ops:p%40ss@127.0.0.1:{guarded.port}"
    site.env["SSL_CERT_FILE"] = guarded.authority
    site.run("subscribe", "a@example.org", "--report", mailing.REPORT)
    commands = [site.start("send-reports") for _ in range(2)]
    server = site.serve()
    assert [command.popen.wait(120) for command in commands] == [0, 0]
    eventually(lambda: guarded.received)
    assert server.stop() == 0
    assert guarded.recipients == [["a@example.org"]]
