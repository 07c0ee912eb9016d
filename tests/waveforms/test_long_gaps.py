"""A long unexplained gap gets an operator's attention, and nothing else does."""

import pytest

from arraycenter import times
from arraycenter.models import Message
from monitoring.models import Alarm, Route
from monitoring.notifications import announcements
from tests.support.records import take
from tests.waveforms.making import iso, records, scan, write
from waveforms import long_gap_alarms

HOUR, DAY = 3600, 86_400
CODE = "XX.A0..VHZ"


@pytest.fixture
def archive(db, tmp_path, monkeypatch):
    """`archive(days, (start, end), ...)` scans those days up to now, less these hours of them."""
    take("inventory", "network,station,channel,sample_rate,start\nXX,A0,VHZ,0.1,2020-01-01")
    Route.objects.create(name="Duty", address="duty@example.org")

    def fill(days, *missing):
        monkeypatch.setattr(times, "now", lambda: times.parse_time(iso(days * DAY)))
        edges = [0, *(edge * HOUR for gap in missing for edge in gap), days * DAY]
        parts = zip(edges[::2], edges[1::2], strict=True)
        write(tmp_path / "data", *(records(a, b - a, CODE, 0.1) for a, b in parts if b > a))
        scan(tmp_path, register=False)

    return fill


def reasons():
    alarms = Alarm.objects.filter(closed=None, metric=long_gap_alarms.METRIC)
    return [alarm.reason for alarm in alarms]


def test_it_is_mailed_and_stands_until_it_is_explained(
    archive, api, later, django_capture_on_commit_callbacks
):
    archive(3, (5, 5.5), (26, 32))
    announcements.announce()
    assert reasons() == ["Unexplained gap of 6 h from 2020-03-02 02:00 UTC on VHZ"]
    assert "Unexplained gap of 6 h" in Message.objects.get().subject
    assert api().get("/api/v1/states/").json()["results"][0]["state"] == "degraded"
    later(days=60)
    long_gap_alarms.review()
    assert len(reasons()) == 1
    given = {"station": "A0", "start": iso(26 * HOUR), "end": iso(32 * HOUR), "cause": "power"}
    with django_capture_on_commit_callbacks(execute=True):
        assert api("operator").post("/api/v1/gaps/", given).status_code == 201
    assert reasons() == []
    later(days=61)
    announcements.announce()
    assert Message.objects.count() == 1


def test_a_gap_that_is_filled_is_a_recovery(archive):
    for days, missing in ((3, [(26, 32)]), (3, []), (4, [])):
        archive(days, *missing)
        announcements.announce()
    assert "back to normal" in Message.objects.latest("pk").subject


@pytest.mark.slow
@pytest.mark.one_database
def test_backfill_or_a_logged_interruption_closes_it(archive):
    archive(3, (2, 8), (26, 32))
    assert reasons()[0].endswith("and 1 more before it")
    archive(3, (2, 8))
    assert reasons() == ["Unexplained gap of 6 h from 2020-03-01 02:00 UTC on VHZ"]
    take("interruptions", f"station,start,end\nA0,{iso(2 * HOUR)},{iso(7.5 * HOUR)}")
    long_gap_alarms.review()
    assert reasons() == []


@pytest.mark.slow
@pytest.mark.one_database
def test_an_old_gap_is_shown_but_only_a_new_one_is_mailed(archive):
    archive(12, (2, 8))
    announcements.announce()
    assert (len(reasons()), Message.objects.count()) == (1, 0)
    archive(13, (2, 8), (290, 296))
    announcements.announce()
    assert (len(reasons()), Message.objects.count()) == (1, 1)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("days", "missing"),
    [(3, (0, 14)), (3, (65.8, 71.8)), (3, (10, 11)), (40, (2, 8))],
    ids=["where the archive begins", "just over", "at the limit", "long ago"],
)
def test_these_raise_nothing(archive, days, missing):
    archive(days, missing)
    assert reasons() == []


@pytest.mark.slow
@pytest.mark.one_database
def test_an_operator_sets_the_length(archive, api, person):
    archive(3, (5, 5.5))
    client, address = api("operator"), "/api/v1/gaps/limit/"
    assert client.put(address, {"minutes": 20}).json() == {"minutes": 20}
    assert len(reasons()) == 1
    assert client.put(address, {"minutes": 0}).status_code == 400
    page = person("operator").post("/waveforms/gaps/limit/", {"minutes": "soon"}, follow=True)
    assert "The limit is not saved. Enter a whole number." in page.text
    person("operator").post("/waveforms/gaps/limit/", {"minutes": ""})
    assert (reasons(), client.get(address).json()) == ([], {"minutes": None})
