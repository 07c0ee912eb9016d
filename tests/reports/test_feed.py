import csv
import io
import re

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime

from reports.builders import untrusted
from tests.support.records import take
from tests.support.site import ROOT

FEED = "/api/v1/feeds/untrusted"


@pytest.mark.one_database
def test_it_lists_defects_and_disturbed_channels(week, api):
    client = api("viewer")
    spans = client.get(f"{FEED}.json").json()["spans"]
    assert [(s["channel"], s["reason"], s["end"]) for s in spans] == [
        ("XX.A0..LHZ", "sensitivity", None),
        ("XX.A0.10.SHZ", "sensitivity", None),
        ("XX.A0.10.SHZ", "maintenance", "1973-06-27T00:30:00Z"),
        ("XX.A0.20.SHZ", "sensitivity", "1973-06-25T15:00:00Z"),
        ("XX.A0.20.SHZ", "maintenance", "1973-06-27T00:30:00Z"),
    ]
    assert spans[1]["last_good"] == "1973-06-11T15:00:00Z"
    narrowed = client.get(f"{FEED}.csv?channel=*.2%3F.shz&from=1973-06-26").text
    assert [row["reason"] for row in csv.DictReader(io.StringIO(narrowed))] == ["maintenance"]


@pytest.mark.one_database
def test_only_an_administrator_makes_it_public_and_it_holds_no_remarks(week, client, person, api):
    assert client.get(f"{FEED}.csv").status_code == 401
    assert api("station").get(f"{FEED}.csv").status_code == 403
    choice = {"availability_target_pct": 95, "public_feed": "on"}
    assert person("operator").post("/reports/settings/", choice).status_code == 403
    person().post("/reports/settings/", choice)
    answer = client.get(f"{FEED}.csv")
    assert ("XX.A0.10.SHZ" in answer.text, "Private" in answer.text) == (True, False)
    assert client.get("/api/v1/reports/untrusted/").status_code == 401
    api().patch("/api/v1/report-settings/", {"public_feed": False})
    assert client.get(f"{FEED}.json").status_code == 401


@pytest.mark.one_database
def test_too_much_is_refused_rather_than_cut_short(week, api, monkeypatch):
    monkeypatch.setattr(untrusted, "MOST_SPANS", 4)
    assert "more than 4 spans" in api().get(f"{FEED}.json").json()["detail"]


@pytest.mark.one_database
def test_the_documented_lines_drop_exactly_those_samples(week, api, tmp_path):
    take(
        "interruptions", "station,start,end,cause\nB1,1973-06-27T00:10Z,1973-06-27T00:20Z,testing\n"
    )
    (tmp_path / "feed.json").write_bytes(api("viewer").get(f"{FEED}.json").content)
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/data-users.md").read_text(), re.S)
    exec(code, names := {})
    stream = Stream()
    for channel in ("XX.A0.10.SHZ", "XX.A0.20.SHZ", "XX.B1.10.SHZ", "XX.C1..BHZ"):
        stream += Trace(np.arange(3600), {"starttime": UTCDateTime("1973-06-27")})
        stream[-1].id = channel
    kept = names["trusted"](stream, (tmp_path / "feed.json").as_uri())
    assert [(trace.id, trace.data[0], trace.data[-1]) for trace in kept] == [
        ("XX.A0.20.SHZ", 1800, 3599),
        ("XX.B1.10.SHZ", 0, 599),
        ("XX.B1.10.SHZ", 1200, 3599),
        ("XX.C1..BHZ", 0, 3599),
    ]
    assert [len(trace) for trace in stream] == [3600] * 4
