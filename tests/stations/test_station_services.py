import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from arraycenter import times
from arraycenter.models import Import, Job
from calibrations import response_files
from seafloor.models import Deployment
from stations import station_services
from stations.models import Epoch, Feed
from tests.support.records import TESTER

pytestmark = pytest.mark.django_db


def xml(*channels):
    inner = "".join(f'\n<Channel locationCode="" startDate="2020-01-01" {c}/>' for c in channels)
    return (
        f"<FDSNStationXML><Created>{times.now()}</Created>"
        f'<Network code="XX"><Station code="A0">{inner}</Station></Network></FDSNStationXML>'
    )


@pytest.fixture
def service():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked = self.path
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.body = 200, xml('code="BHZ"', 'code="BHN"')
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_the_inventory_follows_and_keeps_what_is_withdrawn(service, run_jobs, person):
    def a_day_later(body):
        service.body = body
        Feed.objects.update(attempted=times.now() - timedelta(days=1))
        station_services.start_due()
        run_jobs()

    station_services.save(feed := Feed(url=service.url, networks="xx, y?"), TESTER)
    run_jobs()
    assert service.asked.startswith("/fdsnws/station/1/query?network=XX,Y%3F&station=*")
    station_services.start_due()
    assert (Epoch.objects.count(), Job.objects.count()) == (2, 0)
    a_day_later(xml('code="BHZ"', 'code="BHN"'))
    assert Import.objects.count() == 1
    a_day_later(xml('code="BHZ" endDate="2021-06-01"', 'code="B H"'))
    page = person("viewer").get(feed.get_absolute_url()).text
    assert "end: (empty) → 2021-06-01T00:00:00Z" in page
    assert "<li>XX.A0..BHN from 2020-01-01T00:00:00Z <a" in page
    assert ("is not a code" in page, Epoch.objects.count()) == (True, 2)


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (503, "", "503"),
        (204, "", "no channel"),
        (200, "<html/>", "not FDSN"),
        (200, "<FDSNSt", "damaged"),
    ],
)
def test_a_bad_answer_is_shown_and_changes_nothing(service, run_jobs, status, body, words):
    service.status, service.body = status, body
    station_services.save(Feed(url=f"{service.url}/fdsnws/station/1/", networks="XX"), TESTER)
    run_jobs()
    assert (words in Feed.objects.get().error, Import.objects.count()) == (True, 0)


def test_a_service_that_is_down_is_shown(service, run_jobs):
    service.shutdown()
    service.server_close()
    station_services.save(Feed(url=service.url, networks="XX"), TESTER)
    run_jobs()
    assert "can't be reached" in Feed.objects.get().error


def test_only_administrators_add_one_and_only_over_http(api, service):
    def add(client, url):
        body = {"url": url, "networks": "XX"}
        return client.post("/api/v1/station-services/", body, format="json").status_code

    admin = api()
    urls = ["127.0.0.1", "ftp://127.0.0.1", "http://[", f"{service.url}/?net=XX", service.url]
    assert [add(admin, url) for url in urls] == [400, 400, 400, 400, 201]
    assert add(api("operator"), service.url) == 403


def test_responses_are_kept_when_they_alone_change(service, run_jobs):
    def answer(gain):
        stage = f"><Response><Stage><StageGain><Value>{gain}</Value></StageGain></Stage></Response>"
        service.body = xml('code="BHZ"').replace("/>", f"{stage}</Channel>")
        station_services.save(feed, TESTER)
        run_jobs()
        return len(response_files.stationxml_files())

    feed = Feed(url=service.url, networks="XX")
    assert (answer(1), "level=channel" in service.asked) == (1, True)
    feed.level = "response"
    assert [answer(2), answer(2), answer(3)] == [2, 2, 3]
    assert "level=response" in service.asked
    assert b"<Value>3<" in response_files.stationxml_files()[0].path.read_bytes()


def test_a_followed_station_brings_its_clock(service, run_jobs):
    clock = '{"start_sync_reference": "2020-01-01T00:00:00Z", "start_sync_instrument": 0}'
    comment = f'"A0" startDate="2020-01-01"><Comment><Value>{clock}</Value></Comment>'
    service.body = service.body.replace('"A0">', comment)
    station_services.save(Feed(url=service.url, networks="XX"), TESTER)
    run_jobs()
    assert Deployment.objects.get().clock.syncs[0].offset_s == 0


@pytest.mark.one_database
def test_a_start_that_the_service_corrects_replaces_the_epoch(service, run_jobs):
    station_services.save(feed := Feed(url=service.url, networks="XX"), TESTER)
    run_jobs()
    service.body = service.body.replace("2020-01-01", "2021-01-01")
    station_services.start(feed)
    run_jobs()
    assert [epoch.start.year for epoch in Epoch.objects.all()] == [2021, 2021]
    assert Feed.objects.get().withdrawn == []
