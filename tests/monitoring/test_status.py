import json

import pytest

from arraycenter.models import Change
from monitoring.models import Reading, Series
from tests.support.records import attempt, places, take

pytestmark = pytest.mark.usefixtures("array")

TIME = "2026-01-05T10:00:00Z"
READINGS = {"battery_voltage": 29.9, "gps": "3D fix", "vault_water": False}
MESSAGE = {"station": "XX.A0", "time": TIME, "readings": READINGS}


def stored():
    return {r.series.metric: r.value for r in Reading.objects.all()}


def test_a_message_is_stored_once_and_reads_back(api):
    client = api("station")
    receipt = {"accepted": 1, "duplicates": 0, "held": 0, "rejected": []}
    assert client.post("/api/v1/status/", MESSAGE).json() == receipt
    assert client.post("/api/v1/status/", [MESSAGE]).json() == receipt | {
        "accepted": 0,
        "duplicates": 1,
    }
    found = (
        api("viewer").get("/api/v1/readings/?station=XX.A0&metric=vault_water").json()["results"]
    )
    assert [(r["station"], r["metric"], r["time"]) for r in found] == [
        ("XX.A0", "vault_water", TIME)
    ]
    assert found[0]["value"] is False


def test_a_bad_message_is_rejected_alone(api):
    bad = [
        7,
        {"time": TIME},
        MESSAGE | {"time": "soon"},
        MESSAGE | {"readings": {"v": float("nan")}},
    ]
    body = json.dumps([*bad, MESSAGE])
    receipt = api("station").post("/api/v1/status/", body, content_type="application/json").json()
    assert (receipt["accepted"], [item["index"] for item in receipt["rejected"]]) == (
        1,
        [0, 1, 2, 3],
    )


def test_a_tied_token_writes_only_its_station(api):
    client = api("station", ["XX.B1"])
    assert (
        "only write XX.B1" in client.post("/api/v1/status/", MESSAGE).json()["rejected"][0]["error"]
    )
    assert client.post("/api/v1/ingest/status/", MESSAGE).status_code == 400
    assert stored() == {}


@pytest.mark.one_database
def test_a_late_message_leaves_the_latest_state():
    take("status", "time,station,v\n2026-01-02,A0,2\n")
    take("status", "time,station,v\n2026-01-01,A0,1\n")
    assert (Series.objects.get().value, Reading.objects.count()) == (2, 2)


@pytest.mark.one_database
def test_a_corrected_reading_keeps_the_old_in_the_history():
    take("status", "time,station,v\n2026-01-02,A0,2\n")
    assert take("status", "time,station,v\n2026-01-02,A0,3\n").updated == 1
    assert (stored(), Series.objects.get().value) == ({"v": 3}, 3)
    assert Change.objects.get(action="updated").before == {"number": 2}


@pytest.mark.one_database
@pytest.mark.parametrize(
    "content",
    [
        f"time,station,Battery voltage (V),gps,vault_water\n{TIME},A0,29.9,3D fix,FALSE\n",
        "time,station,metric,value\n"
        + "".join(f"{TIME},A0,{k},{v}\n" for k, v in READINGS.items()),
        json.dumps(MESSAGE, indent=2),
        json.dumps([MESSAGE, MESSAGE]),
        f"{json.dumps(MESSAGE)}\n\n{json.dumps(MESSAGE)}\n",
    ],
)
def test_every_form_of_file_gives_the_same_readings(content):
    take("status", content)
    assert stored() == READINGS


def test_the_station_option_serves_a_file_that_names_none():
    take("status", f"time,v\n{TIME},1\n", station="XX.B1")
    assert Series.objects.get().station.code == "XX.B1"


def test_bad_json_is_found_by_line():
    good = json.dumps(MESSAGE)
    assert places(attempt("status", f"{good}\n{{oops\n{good}\n")) == [(2, "")]
    assert places(attempt("status", f'[\n{good},\n{{"station": "A0"}}\n]')) == [(3, "time")]
