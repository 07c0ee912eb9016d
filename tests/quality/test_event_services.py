import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from arraycenter import times
from arraycenter.models import Import
from quality.events import services
from quality.models import EventService, Quake
from tests.support.records import TESTER

pytestmark = pytest.mark.django_db


def quakeml(*latitudes):
    events = "".join(
        f'<event publicID="smi:test/{number}"><origin><time><value>2025-01-06T10:00:00Z</value>'
        f"</time><latitude><value>{latitude}</value></latitude>"
        "<longitude><value>20</value></longitude></origin></event>"
        for number, latitude in enumerate(latitudes)
    )
    return f"<quakeml><eventParameters>{events}</eventParameters></quakeml>"


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.body, server.asked = 200, quakeml(10), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_the_catalogue_follows_in_parts_and_takes_revisions(server, run_jobs, later, person):
    services.save(EventService(url=server.url, days_back=100), TESTER)
    run_jobs()
    first, second = (parse_qs(urlsplit(path).query) for path in server.asked)
    assert server.asked[0].startswith("/fdsnws/event/1/query?starttime=")
    assert first["minmagnitude"] == ["5.5"]
    assert first["starttime"] < second["starttime"] < first["endtime"] < second["endtime"]
    assert (Quake.objects.get().latitude, Import.objects.count()) == (10, 1)
    server.body = quakeml(11, 95)
    services.start_due()
    run_jobs()
    assert len(server.asked) == 2
    later(hours=7)
    services.start_due()
    run_jobs()
    assert Quake.objects.get().latitude == 11
    assert times.now() - EventService.objects.get().reached < timedelta(minutes=1)
    assert "95" in person("viewer").get("/event-services/").text


@pytest.mark.parametrize(
    ("status", "body", "error"),
    [(204, "", ""), (200, quakeml(), ""), (503, "", "503"), (200, "<html/>", "can't be used")],
)
def test_no_earthquake_is_no_error_and_a_failure_is_kept(server, run_jobs, status, body, error):
    server.status, server.body = status, body
    services.save(EventService(url=server.url, days_back=5), TESTER)
    run_jobs()
    service = EventService.objects.get()
    assert error in service.error
    assert (bool(service.error), service.reached is None) == (bool(error), bool(error))


def test_the_api_refuses_half_a_region_and_an_address_with_a_query(server, api):
    client = api()
    for wrong in ({"latitude": 5}, {"url": f"{server.url}/?a=1"}):
        answer = client.post("/api/v1/event-services/", {"url": server.url} | wrong)
        assert answer.status_code == 400
    made = client.post("/api/v1/event-services/", {"url": server.url}).json()
    assert api("operator").post(f"/api/v1/event-services/{made['id']}/sync/").status_code == 202
