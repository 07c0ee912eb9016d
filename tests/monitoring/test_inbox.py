import pytest

from arraycenter.locks import Lock
from monitoring.models import HeldMessage, Reading
from monitoring.status import inbox, store
from tests.support.records import TESTER, take

pytestmark = pytest.mark.usefixtures("array")


def message(station, time="2026-01-05T10:00:00Z"):
    return {"station": station, "time": time, "readings": {"v": 1}}


def stored():
    return [(r.series.station.code, r.time.year) for r in Reading.objects.all()]


def test_a_request_takes_its_lock_once(monkeypatch):
    taken = []
    monkeypatch.setattr(inbox, "acquire_lock", taken.append)
    monkeypatch.setattr(store, "acquire_lock", taken.append)
    assert inbox.receive([message("XX.A0")], TESTER).accepted == 1
    assert taken == [Lock.STATUS]


@pytest.mark.one_database
def test_an_unknown_station_is_held_once_and_released_when_it_is_added(api):
    for _ in range(2):
        assert api("station").post("/api/v1/status/", message("yy.new")).json()["held"] == 1
    assert (HeldMessage.objects.count(), stored()) == (1, [])
    take("inventory", "network,station\nYY,NEW\n")
    assert (HeldMessage.objects.count(), stored()) == (0, [("YY.NEW", 2026)])


@pytest.mark.parametrize(
    ("decision", "expected"),
    [("add-station", [("XX.AO", 2026)]), ("assign", [("XX.A0", 2026)]), ("discard", [])],
)
def test_an_operator_decides_about_an_unknown_station(api, person, decision, expected):
    api("station").post("/api/v1/status/", message("XX.AO"))
    client = person("operator")
    assert "XX.AO" in client.get("/status/").text
    client.post("/status/", {"station": "XX.AO", "decision": decision, "to": "A0"})
    assert (HeldMessage.objects.count(), stored()) == (0, expected)


def test_a_future_time_is_never_stored_as_it_is(api):
    client = api("operator")
    assert client.post("/api/v1/status/", message("A0", "2999-01-01")).json()["held"] == 1
    assert (
        client.post(
            "/api/v1/inbox/decide/", {"station": "XX.A0", "decision": "release"}
        ).status_code
        == 400
    )
    assert client.post(
        "/api/v1/inbox/decide/", {"station": "XX.A0", "decision": "as-received"}
    ).json() == {"messages": 1}
    assert stored()[0][1] < 2999


def test_the_inbox_has_a_cap_and_one_station_cannot_fill_it(api, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_HELD", 3)
    monkeypatch.setattr(inbox, "MAX_HELD_PER_STATION", 2)
    batch = [message(code, f"2026-01-0{day}") for code in ("ZZ.A", "ZZ.B") for day in (1, 2, 3)]
    receipt = api("station").post("/api/v1/status/", batch).json()
    assert (receipt["held"], [item["index"] for item in receipt["rejected"]]) == (3, [2, 4, 5])


def test_a_tied_token_cannot_fill_the_inbox_with_other_stations(api):
    assert api("station", ["XX.A0"]).post("/api/v1/status/", message("ZZ.A")).json()["held"] == 0
