import io
import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.core.management import call_command
from prometheus_client.parser import text_string_to_metric_families

from arraycenter import __version__, mail, outbox, times
from arraycenter.errors import Refusal
from arraycenter.home import secret_key
from arraycenter.models import Job, Message
from monitoring.tasks import announce
from system import doctor, heartbeat, processes
from system.models import FailingSchedule, LastSuccess, Process
from tests.support.servers import free_port
from tests.support.site import Site
from waveforms.models import Archive

pytestmark = pytest.mark.django_db


def ago(**length):
    return times.now() - timedelta(**length)


def process(*parts, **facts):
    usual = {
        "host": "control-room",
        "pid": Process.objects.count() + 1,
        "version": __version__,
        "folder": processes.folder_id(),
        "key": processes.key_fingerprint(),
        "started": ago(days=1),
        "seen": times.now(),
    }
    return Process.objects.create(parts=[processes.PARTS[p] for p in parts], **usual | facts)


@pytest.fixture
def well():
    for part in processes.PARTS:
        process(part)
    processes.make_round()
    LastSuccess.note("backup")


@pytest.fixture
def monitor(settings):
    class Receiver(BaseHTTPRequestHandler):
        def do_GET(self):
            server.calls.append(self.path)
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.status = [], 200
        settings.HEARTBEAT_URL = f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


def problems():
    return {found.check: found for found in doctor.examine() if found.state != "good"}


def stuck_mail():
    outbox.queue_mail("stuck", mail.Letter("user@example.org", "Hello", "Text"))
    Message.objects.update(created=ago(hours=1), error="Mail server refused")


def old_job():
    announce.enqueue()
    Job.objects.update(due=ago(minutes=5))


def test_the_web_is_ready_without_workers_but_the_whole_is_not(client):
    assert client.get("/readyz").json() == {"status": "ok"}
    whole = client.get("/readyz?all")
    assert (whole.status_code, whole["Retry-After"]) == (503, "5")
    assert {"beat", "quick worker", "regular tasks"} <= set(whole.json()["failing"])


def test_without_its_data_folder_it_is_not_ready(client, settings):
    settings.HOME /= "unmounted"
    assert client.get("/readyz").json() == {"status": "not ready", "failing": ["data folder"]}


@pytest.mark.parametrize(
    ("fault", "failing"),
    [
        (lambda: Process.objects.filter(pid=3).update(seen=ago(minutes=2)), "long worker"),
        (
            lambda: LastSuccess.objects.filter(name="round").update(time=ago(minutes=2)),
            "regular tasks",
        ),
        (lambda: process("long", folder="another"), "shared folder"),
        (lambda: process("long", key="another"), "secret key"),
        (stuck_mail, "outbox"),
        (old_job, "quick queue"),
    ],
)
def test_a_fault_shows_everywhere_and_stops_the_heartbeat(
    well, monitor, client, api, person, fault, failing
):
    heartbeat.beat()
    assert client.get("/readyz?all").status_code == 200
    fault()
    heartbeat.beat()
    assert monitor.calls == ["/secret"]
    assert client.get("/readyz?all").json()["failing"] == [failing]
    told = api().get("/api/v1/system/").json()
    assert (told["state"], told["checks"][0]["check"]) == ("critical", failing)
    assert f"held back because of: {failing}" in person().get("/system/").text
    assert f'arraycenter_check{{check="{failing}"}} 2.0' in api("viewer").get("/metrics").text
    assert problems()[failing].remedy


def test_a_monitor_that_fails_is_named_without_its_secret(well, monitor, settings):
    monitor.status = 404
    heartbeat.beat()
    assert problems()["heartbeat"].detail == "127.0.0.1 answered 404."
    settings.HEARTBEAT_URL = f"http://127.0.0.1:{free_port()}/secret"
    heartbeat.beat()
    assert "can't be reached" in problems()["heartbeat"].detail
    assert "secret" not in problems()["heartbeat"].detail
    settings.HEARTBEAT_URL = ""
    heartbeat.beat()
    assert "heartbeat" not in problems()


def test_a_regular_task_that_keeps_failing_is_not_good(well, client, monkeypatch):
    from arraycenter.celery import run_schedule

    def fail_once():
        with monkeypatch.context() as patch:
            patch.setattr(heartbeat, "address", lambda: 1 / 0)
            run_schedule("heartbeat")

    fail_once()
    assert "ZeroDivisionError" in problems()["failing tasks"].detail
    assert client.get("/readyz?all").status_code == 200
    FailingSchedule.objects.update(first=ago(minutes=20))
    fail_once()
    assert client.get("/readyz?all").json()["failing"] == ["failing tasks"]
    run_schedule("heartbeat")
    assert "failing tasks" not in problems()


def test_an_old_heartbeat_is_not_good(well):
    LastSuccess.objects.create(name="heartbeat", time=ago(hours=3))
    assert problems()["heartbeat"].state == "warning"


def test_the_metrics_parse_and_need_a_token(well, api, client):
    stuck_mail()
    old_job()
    archive = Archive.objects.create(path='/data/"odd"\\', scanned=ago(minutes=5))
    families = text_string_to_metric_families(api("viewer").get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for one in families for s in one.samples}
    assert values["arraycenter_processes", "quick"] == 1
    assert values["arraycenter_jobs_waiting", "quick"] == 2
    assert values["arraycenter_queue_age_seconds", "quick"] >= 300
    assert values["arraycenter_messages_undelivered", "waiting"] == 1
    scanned = values["arraycenter_last_scan_timestamp_seconds", archive.path]
    assert scanned == pytest.approx(archive.scanned.timestamp(), abs=0.001)
    assert client.get("/metrics").status_code == 401
    assert api("station").get("/metrics").status_code == 403


def test_doctor_names_each_bad_setting_and_its_cure(settings, monkeypatch):
    settings.REDIS_URL = f"redis://:hidden@127.0.0.1:{free_port()}/0"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    settings.EMAIL_URL = f"smtp://127.0.0.1:{settings.EMAIL_PORT}"
    settings.SITE_URL, settings.SECRET_KEY = "http://arraycenter.example.org", "secret"
    monkeypatch.setenv("ARRAYCENTER_MAILFROM", "duty@example.org")
    settings.HEARTBEAT_URL = "monitor"
    found = problems()
    for check, cure in {
        "broker": "REDIS_URL",
        "mail": "EMAIL_URL",
        "sender": "ARRAYCENTER_MAIL_FROM",
        "address": "https://",
        "secret key": "ARRAYCENTER_SECRET_KEY",
        "settings": "Did you mean ARRAYCENTER_MAIL_FROM?",
        "heartbeat": "monitor",
    }.items():
        assert cure in found[check].remedy
    printed = io.StringIO()
    with pytest.raises(Refusal, match="broker, mail, heartbeat"):
        call_command("doctor", stdout=printed)
    assert "hidden" not in printed.getvalue()


@pytest.mark.parametrize(
    ("name", "value", "check"),
    [
        ("SITE_URL", "https://example.org/arraycenter", "address"),
        ("SITE_URL", "https://example.org", "proxy"),
        ("ALLOWED_HOSTS", ["example.org:8000"], "hosts"),
        ("PROXY_USER_HEADER", "HTTP_REMOTE_USER", "proxy header"),
    ],
)
def test_doctor_names_a_setting_that_would_fail_silently(settings, name, value, check):
    settings.SITE_URL = "http://localhost:8000"
    assert check not in problems()
    setattr(settings, name, value)
    assert problems()[check].remedy


def test_an_empty_secret_key_is_named(tmp_path):
    (tmp_path / "secret-key").touch()
    with pytest.raises(Refusal, match="secret-key is empty"):
        secret_key(tmp_path)


def test_doctor_passes_a_good_installation_that_has_not_started_and_mails_nobody(
    smtp, redis, settings
):
    settings.REDIS_URL = redis.url
    call_command("doctor", format="json", stdout=(printed := io.StringIO()))
    states = {found["check"]: found["state"] for found in json.loads(printed.getvalue())}
    assert (states["mail"], states["broker"], states["service"]) == ("good", "good", "warning")
    assert smtp.received == []
    with pytest.raises(Refusal, match="No beat"):
        call_command("doctor", alive="beat")


@pytest.mark.slow
def test_doctor_needs_no_database(tmp_path):
    site = Site(tmp_path, DATABASE_URL=f"postgresql://user:hidden@127.0.0.1:{free_port()}/none")
    done = site.run("doctor", check=False)
    assert (done.returncode, "DATABASE_URL" in done.stdout) == (1, True)
    assert "hidden" not in done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form"),
    [("DATABASE_URL", "postgresql://user@127.0.0.1:{}/"), ("REDIS_URL", "redis://127.0.0.1:{}/x")],
)
def test_an_address_with_the_wrong_ending_is_named(tmp_path, name, form):
    done = Site(tmp_path, **{name: form.format(free_port())}).run("doctor", check=False)
    assert (done.returncode, name in done.stderr) == (1, True)
