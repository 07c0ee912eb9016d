import pytest

from monitoring.models import Interruption
from tests.support.records import attempt, places, take

pytestmark = pytest.mark.usefixtures("array")


def test_a_duration_gives_the_end_and_must_agree_with_one():
    take("interruptions", "station,start,duration\nA0,1973-01-01,67:12\n")
    assert Interruption.objects.get().hours == pytest.approx(67.2)
    both = "station,start,end,duration\nA0,1973-02-01,1973-02-02,3 h\n"
    assert places(attempt("interruptions", both)) == [(2, "duration")]


def test_a_channel_must_be_the_stations_own_and_unambiguous():
    rows = (
        "station,channel,start\nA0,XX.B1.10.SHZ,1973-01-01\nA0,SHZ,1973-01-01\nA0,LHZ,1973-01-01\n"
    )
    assert places(attempt("interruptions", rows)) == [(2, "channel"), (3, "channel")]


def test_the_api_starts_and_ends_an_entry(api):
    client, entry = api("operator"), {"station": "A0", "start": "1973-01-01T00:00:00Z"}
    made = client.post("/api/v1/interruptions/", entry).json()
    assert (made["station"], made["cause"], made["end"]) == ("XX.A0", "unknown", None)
    assert client.post("/api/v1/interruptions/", entry).status_code == 400
    address = f"/api/v1/interruptions/{made['id']}/"
    assert "before the start" in client.patch(address, {"end": "1972-01-01"}).json()["end"][0]
    assert client.patch(address, {"end": "1973-01-02"}).json()["end"] == "1973-01-02T00:00:00Z"


def test_the_entries_behind_a_channel_include_its_system_and_station(api):
    take(
        "interruptions",
        """
        station,system,channel,start,note
        A0,,,1973-01-01,station
        A0,sp,,1973-01-01,system
        A0,,10.SHZ,1973-01-01,channel
        A0,LP,,1973-01-01,other system
        A0,,20.SHZ,1973-01-01,other channel
        B1,,,1973-01-01,other station
        """,
    )
    found = api().get("/api/v1/interruptions/?channel=XX.A0.10.SHZ").json()["results"]
    assert {entry["note"] for entry in found} == {"station", "system", "channel"}
