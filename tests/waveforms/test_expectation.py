"""Which channels count: by their types, their data and an operator's word."""

import pytest

from arraycenter import history
from monitoring.models import Series
from stations.models import Channel, Station
from tests.stations.stationxml import channel, station, xml
from tests.support.records import by, report, take
from tests.waveforms.making import iso, records, scan, write
from waveforms import expected_epochs, inventory_matching
from waveforms.models import Stream

pytestmark = pytest.mark.django_db


def counted():
    epochs = expected_epochs.counted_epochs(Station.objects.all())
    return sorted(epoch.channel.seed_code for epoch in epochs)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_triggered_channel_counts_once_its_data_is_continuous(tmp_path, person):
    channels = (
        channel("VHZ", types="CONTINUOUS"),
        channel("VHN", types="TRIGGERED CONTINUOUS"),
        channel("VNZ", types="TRIGGERED"),
        channel("VHE", end="2020-02-01", types="TRIGGERED GEOPHYSICAL"),
        channel("VHE", start="2020-02-01", types="TRIGGERED GEOPHYSICAL"),
    )
    take("inventory", xml(station(*channels)))
    assert counted() == ["VHN", "VHZ"]
    triggers = [records(hour * 3600, 300, "XX.A1..VNZ", 0.1) for hour in range(20)]
    whole = [records(0, 86400, f"XX.A1..VH{axis}", 0.1) for axis in "ZNE"]
    scan(write(tmp_path / "a", *triggers, *whole))
    assert counted() == ["VHE", "VHN", "VHZ"]
    stations = by("station", report("availability", iso(0), iso(86400))["stations"])
    assert stations["XX.A1"]["availability_pct"] == 100
    assert "It is declared triggered" in person().get("/channels/XX.A1..VNZ/").text
    scan(write(tmp_path / "a", *triggers))
    assert counted() == ["VHN", "VHZ"]


def test_an_operator_has_the_last_word(person, api):
    channels = channel(), channel("CPU", types="HEALTH"), channel("HNZ", types="TRIGGERED")
    take("inventory", xml(station(*channels, channel("LOG"))))
    operator, program = person("operator"), api("operator")
    operator.post("/channels/XX.A1..CPU/edit/", {"expectation": "expected"})
    for code, word, status in [
        ("HNZ", "expected", 200),
        ("VHZ", "not-recorded", 200),
        ("VHZ", "perhaps", 400),
        ("LOG", "expected", 400),
    ]:
        answer = program.patch(f"/api/v1/channels/XX.A1..{code}/", {"expectation": word})
        assert answer.status_code == status
    assert counted() == ["CPU", "HNZ"]
    unrecorded = Channel.objects.get(code="XX.A1..VHZ")
    assert history.changes_to(Channel, [unrecorded.pk]).get().after == {
        "expectation": "not-recorded"
    }
    assert "marked it as not recorded here" in operator.get(unrecorded.get_absolute_url()).text
    assert "not-recorded" in operator.get("/history/").text


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("order", ["inventory scan", "scan inventory jobs", "scan inventory scan"])
def test_declared_health_gives_readings_in_any_order(order, tmp_path, run_jobs):
    health = channel("CPU", types="HEALTH", rate=1), channel("EX1", location="D0", rate=1 / 60)
    parts = records(0, 600, "XX.A1..CPU"), records(0, 600, "XX.A1.D0.EX1", 1 / 60)
    path = write(tmp_path / "a", *parts, records(0, 600, "XX.A1..VHZ", 0.1))
    steps = {
        "inventory": lambda: take("inventory", xml(station(channel(), *health))),
        "scan": lambda: scan(path),
        "jobs": run_jobs,
    }
    for step in order.split():
        steps[step]()
    assert counted() == ["VHZ"]
    assert {series.metric.lower() for series in Series.objects.all()} == {"cpu", "ex1"}


def test_data_after_its_station_closed_is_unmatched(tmp_path):
    take("inventory", xml(station(channel(), end="2020-02-01")))
    scan(write(tmp_path / "a", records(0, 600, "XX.A1..VHZ", 0.1)))
    assert [item.reason for item in inventory_matching.unmatched(Stream.objects.all())] == [
        inventory_matching.OUTSIDE
    ]


@pytest.mark.one_database
def test_a_location_of_one_digit_matches_and_nothing_is_expected_after_closing(tmp_path):
    twins = channel(location="1"), channel(location="1", end="2020-01-01")
    take("inventory", xml(station(*twins, end="2020-03-02")))
    scan(write(tmp_path / "a", records(0, 43200, "XX.A1.1.VHZ", 0.1)))
    (row,) = report("availability", "2020-03-01", "2020-04-01")["channels"]
    assert row["channel"] == "XX.A1.1.VHZ"
    assert (row["expected_hours"], row["availability_pct"]) == (24, 50)
