"""A sound destination is told at once, whatever the others do.

Each drill runs on `serve` alone, and on separate workers with PostgreSQL and Redis. The bound on
time only tells "not held up" from "held up", which takes 30 s or more.
"""

from contextlib import ExitStack, closing
from itertools import count

import pytest

from arraycenter import times
from tests.support import servers
from tests.support.drill import until
from tests.support.receivers import Receiver, Staller
from tests.support.site import Site

NOT_HELD_UP_S = 20
# The service's resolver hangs for this name, so that no real one is asked.
HANGING_RESOLVER = """
import socket, time

real = socket.getaddrinfo

def getaddrinfo(host, *args, **options):
    if host == "nowhere.invalid":
        time.sleep(40)
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
    return real(host, *args, **options)

socket.getaddrinfo = getaddrinfo
"""


class Installation(Site):
    def __init__(self, folder, smtp, **env):
        (folder / "sitecustomize.py").write_text(HANGING_RESOLVER)
        env |= {"ARRAYCENTER_WEBHOOK_ALLOW": "127.0.0.1", "PYTHONPATH": str(folder)}
        super().__init__(folder, EMAIL_URL=smtp.url, **env)
        self.smtp, self.numbers = smtp, count()

    def start_everything(self):
        if "REDIS_URL" not in self.env:
            self.running = [self.serve()]
            return
        commands = [("worker", "--queue", "quick")] * 2 + [("worker", "--queue", "long"), ("beat",)]
        self.running = [self.start(*command) for command in commands]
        self.running.append(self.serve("--web-only"))
        started = {(process.popen.pid,) for process in self.running}
        until(lambda: started <= set(self.sql("SELECT pid FROM system_process")))

    def call(self, method, path, body=None):
        status, answer = self.request(method, f"/api/v1/{path}", self.key, body)
        assert status < 300, answer
        return answer

    def add(self, address, **values):
        transport = "webhook" if address.startswith("http") else "mail"
        route = {"name": address, "transport": transport, "address": address} | values
        return self.call("POST", "notifications/", route)["id"]

    def raise_alarm(self):
        station = f"XX.A{next(self.numbers)}"
        message = {"station": station, "time": times.iso(times.now()), "readings": {"volts": 9}}
        self.call("POST", "status/", message)
        return f"{station}:"

    def tells(self, receiver):

        alarm = self.raise_alarm()
        servers.eventually(lambda: receiver.about(alarm), NOT_HELD_UP_S)
        return alarm

    def checks(self):
        return self.call("GET", "system/")["checks"]

    def forget_recipients(self):
        for route in self.sql("SELECT id FROM monitoring_route"):
            self.call("DELETE", f"notifications/{route[0]}/")
        self.sql("UPDATE arraycenter_message SET state = 'failed' WHERE state = 'waiting'")
        self.sql("DELETE FROM monitoring_told")
        self.sql("DELETE FROM arraycenter_failingdestination")


@pytest.fixture(scope="module", params=["serve", "workers"])
def installation(request, tmp_path_factory):
    with ExitStack() as stack:
        smtp, env = stack.enter_context(closing(servers.Smtp())), {}
        if request.param == "workers":
            try:
                env["DATABASE_URL"] = stack.enter_context(closing(servers.Postgres())).url
                env["REDIS_URL"] = stack.enter_context(closing(servers.Redis())).url
            except servers.Missing as error:
                pytest.skip(str(error))
        folder = tmp_path_factory.mktemp("delivery")
        made = stack.enter_context(closing(Installation(folder, smtp, **env)))
        made.run("migrate")
        made.key = made.token("admin")
        made.start_everything()
        stations = "".join(f"XX,A{number}\n" for number in range(40))
        made.call("POST", "ingest/inventory/", f"network,station\n{stations}".encode())
        made.call("POST", "ingest/limits/", b"metric,severity,low\nvolts,critical,11\n")
        yield made


@pytest.fixture
def site(installation):
    yield installation
    installation.smtp.stalling = False
    installation.forget_recipients()


@pytest.fixture
def sound():
    with closing(Receiver()) as receiver:
        yield receiver


@pytest.mark.parametrize("recipients", [6, 60])
def test_recipients_on_a_silent_mail_server_hold_up_no_webhook(site, sound, recipients):
    site.smtp.stalling, site.smtp.stalled = True, 0
    addresses = [f"of{recipients}.{number}@example.org" for number in range(recipients)]
    for address in [*addresses, sound.url]:
        site.add(address)
    alarms = [site.tells(sound)]
    until(lambda: site.smtp.stalled >= 6)
    alarms.append(site.tells(sound))

    site.smtp.stalling = False
    until(lambda: not site.sql("SELECT 1 FROM arraycenter_message WHERE state = 'waiting'"))
    for address in addresses:
        subjects = [mail["Subject"] for mail in site.smtp.received if mail["To"] == address]
        assert [subject.split()[2] for subject in subjects] == alarms


def test_webhooks_that_trickle_or_do_not_resolve_hold_up_no_other_and_are_named(site, sound):
    with closing(Staller(b"HTTP/1.1 ", b" ")) as trickling:
        for number in range(6):
            site.add(f"{trickling.url}/{number}")
            site.add(f"https://nowhere.invalid/{number}")
        site.add(sound.url)
        site.tells(sound)
        until(lambda: len(trickling.connections) >= 6)
        site.tells(sound)
        named = f"Nothing is getting through to 127.0.0.1:{trickling.port}"
        until(lambda: any(named in check["detail"] for check in site.checks()))


def test_an_alarm_passes_a_report_to_hundreds(site):
    site.smtp.stalling, site.smtp.stalled = True, 0
    site.add("duty@example.org")
    site.python(
        """
        from django.db import transaction
        from arraycenter import mail, outbox
        with transaction.atomic():
            for n in range(300):
                outbox.queue_mail(f"report {n}", mail.Letter(f"r{n}@example.org", "Weekly", "Text"))
        """
    )
    until(lambda: site.smtp.stalled)
    before = len(site.smtp.received)
    site.raise_alarm()
    until(lambda: site.sql("SELECT 1 FROM arraycenter_message WHERE urgent AND state = 'waiting'"))
    site.smtp.stalling = False
    until(lambda: ["duty@example.org"] in site.smtp.recipients[before:])
    assert site.smtp.recipients[before:].index(["duty@example.org"]) < 50


def test_retry_after_is_honoured(site, sound):
    sound.answers = [(429, {"Retry-After": "7"}, "Slow down")]
    site.add(sound.url)
    site.tells(sound)
    until(lambda: "429: Slow down" in site.call("GET", "deliveries/")["results"][0]["error"])
    site.raise_alarm()
    until(lambda: len(sound.posts) == 3)
    assert sound.posts[1].time - sound.posts[0].time >= 7
    assert sound.posts[1].body == sound.posts[0].body


def test_an_escalation_survives_a_restart(site, sound):
    chief = site.add(f"ntfy://{sound.host}/chief", transport="apprise", only_escalations=True)
    site.add(sound.url, escalate_to=chief)
    alarm = site.tells(sound)
    until(lambda: not site.sql("SELECT 1 FROM arraycenter_message WHERE state = 'waiting'"))
    for process in site.running:
        process.kill()
    site.sql("UPDATE monitoring_notification SET time = '2020-01-01 00:00:00'")
    site.start_everything()
    [post] = until(lambda: sound.about('"topic": "chief"'))
    assert f"Unacknowledged: {alarm}".encode() in post.body
