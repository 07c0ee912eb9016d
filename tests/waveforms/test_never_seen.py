"""Channels without any data are listed once, for an operator to decide."""

import pytest

from stations.models import Channel, Station
from tests.stations.stationxml import channel, station, xml
from tests.support.records import by, report, take
from tests.waveforms.making import iso, records, scan, write
from waveforms import never_seen_channels
from waveforms.models import Archive

pytestmark = pytest.mark.django_db

PAGE, API = "/waveforms/unmatched/", "/api/v1/unmatched/never-seen/"


@pytest.fixture
def scanned(tmp_path):
    """A1 has data on VHZ alone. Of the other stations, only A2 and A3 should have had some."""
    sites = [
        station(channel(types="TRIGGERED"), channel("VHN"), channel("VEP")),
        station(channel(), channel("VHN"), channel("VNZ", types="TRIGGERED"), code="A2"),
        station(channel(types="TRIGGERED"), code="A3"),
        station(channel(), code="SHUT", end="2021-01-01"),
        station(channel(), code="NEW", start="2021-01-01"),
        station(channel(), code="AWAY"),
    ]
    take("inventory", xml(*sites))
    take("inventory", "network,station,channel\nYY,B1,VHZ\n")
    Station.objects.filter(code="XX.AWAY").update(reporting="offline")
    assert never_seen_channels.undecided() == []
    write(tmp_path / "a", records(0, 86400, "XX.A1..VHZ", 0.1))
    scan(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.one_database
def test_only_channels_that_could_have_been_seen_are_listed(scanned, api, person):
    assert api("viewer").get(API).json()["results"] == [
        {"station": "XX.A1", "channels": ["XX.A1..VHN"]},
        {"station": "XX.A2", "channels": ["XX.A2..VHN", "XX.A2..VHZ"]},
        {"station": "XX.A3", "channels": ["XX.A3..VHZ"]},
    ]
    assert "4 channels have never been seen, at XX.A1, XX.A2" in person().get("/").text
    Archive.objects.create(path="/still/being/scanned")
    assert never_seen_channels.undecided() == []
    assert "once the first scan" in person().get(PAGE).text


@pytest.mark.slow
@pytest.mark.one_database
def test_a_network_that_goes_by_its_log_gets_the_list_without_the_notice(scanned, person):
    take("interruptions", f"station,start,end\nA1,{iso(0)},{iso(60)}")
    assert "never been seen" not in person().get("/").text
    assert len(never_seen_channels.undecided()) == 3
    others = [records(0, 600, code, 0.1) for code in ("XX.A1..VHN", "XX.A2..VHN", "XX.A2..VHZ")]
    write(scanned / "b", *others)
    scan(scanned)
    assert "1 channel has never been seen, at XX.A3" in person().get("/").text


@pytest.mark.slow
@pytest.mark.one_database
def test_a_decision_takes_channels_off_the_list(scanned, api, person):
    operator, program = person("operator"), api("operator")
    assert 'value="XX.A1 XX.A2 XX.A3"' in operator.get(PAGE).text
    operator.post(f"{PAGE}never-seen/", {"codes": "XX.A2..VHN", "expectation": "not-recorded"})
    for codes, decision in [(["XX.A2", "XX.A1..VHZ"], "expected"), (["XX.A2"], "automatic")]:
        assert program.post(API, {"codes": codes, "expectation": decision}).status_code == 400
    answer = program.post(API, {"codes": ["XX.A1", "XX.A2", "XX.A3"], "expectation": "expected"})
    assert answer.json()["codes"] == ["XX.A1..VHN", "XX.A2..VHZ", "XX.A3..VHZ"]
    assert Channel.objects.get(code="XX.A2..VHN").expectation == "not-recorded"
    assert never_seen_channels.undecided() == []
    assert "XX.A2..VHN" not in by("channel", report("availability", iso(0), iso(86400))["channels"])


@pytest.mark.slow
def test_data_for_a_channel_that_is_not_recorded_here_is_announced(scanned, api, person):
    for code in ("XX.A1..VHZ", "XX.A1..VHN"):
        api().patch(f"/api/v1/channels/{code}/", {"expectation": "not-recorded"})
    assert never_seen_channels.recorded_after_all() == []
    write(scanned / "b", records(0, 600, "XX.A1..VHN", 0.1))
    scan(scanned)
    assert never_seen_channels.recorded_after_all() == ["XX.A1..VHN"]
    assert "Data has come for XX.A1..VHN" in person().get("/").text
