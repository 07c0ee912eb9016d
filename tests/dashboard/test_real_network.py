"""Four real stations, from an empty installation. Every figure is counted again from the files."""

import re
from collections import defaultdict
from datetime import UTC, datetime, timedelta

import numpy as np
import obspy
import pytest

from arraycenter import times
from dashboard import availability_snapshot
from monitoring.models import Alarm, Incident
from tests.support.records import by, report, take
from tests.waveforms.making import scan

pytestmark = pytest.mark.field

START = datetime(2015, 9, 1, tzinfo=UTC)
DAYS = 70
DAY = 86_400
# Taken out of a copy of the archive, so that the stations' figures differ.
LEFT_OUT = re.compile(r"N2ST.*\.27[0-2]$|NBB14.*\.(288|289|29.)$|NBB15")


def count_seconds(paths):
    """By station, whether each second from START has a sample. The data is at 1 Hz."""
    held = defaultdict(lambda: np.zeros(DAYS * DAY, dtype=bool))
    for path in paths:
        with path.open("rb") as file:
            for trace in obspy.read(file, format="MSEED", headonly=True):
                first = round(trace.stats.starttime.timestamp - START.timestamp())
                held[f"2D.{trace.stats.station}"][max(first, 0) : first + trace.stats.npts] = True
    return dict(held)


def share(seconds, first_day, end_day):
    """To within two seconds, since the count rounds each file's start to a whole one."""
    period = seconds[first_day * DAY : end_day * DAY]
    return pytest.approx(100 * period.mean(), abs=100 * 2 / len(period))


def day(number):
    return times.iso(START + timedelta(days=number))


@pytest.fixture(params=["whole", "with files left out"])
def network(request, db, field, tmp_path, monkeypatch):
    """The archive is scanned 60 days after it began, which is 10 days after it ended."""
    monkeypatch.setattr(times, "now", lambda: START + timedelta(days=60))
    paths = sorted((field / "norway" / "archive").iterdir())
    if request.param != "whole":
        paths = [path for path in paths if not LEFT_OUT.search(path.name)]
    for path in paths:
        (tmp_path / path.name).symlink_to(path)
    take("inventory", field / "norway" / "inventory.xml")
    assert report("availability", day(0), day(50))["array"]["availability_pct"] is None
    scan(tmp_path, register=False)
    return count_seconds(paths)


def check_availability(held, first, end):
    found = report("availability", day(first), day(end))
    first, hours = max(first, 0), 24 * (end - max(first, 0))
    for code, station in by("station", found["stations"]).items():
        channel = by("channel", found["channels"])[f"{code}..LHZ"]
        figures = (channel["expected_hours"], channel["unknown_hours"], channel["basis"])
        shares = [
            row[key] for row in (channel, station) for key in ("availability_pct", "usable_pct")
        ]
        if code in held:
            assert figures == (hours, 0, "waveforms")
            assert shares == [share(held[code], first, end)] * 4
            assert station["link_availability_pct"] == 100
        else:
            assert figures == (0, hours, "none")
            assert [*shares, station["link_availability_pct"]] == [None] * 5
    together = np.mean(list(held.values()), axis=0)
    for row in (found["array"], *found["systems"]):
        assert row["availability_pct"] == row["usable_pct"] == share(together, first, end)
        assert row["unknown_hours"] == hours * (4 - len(held))
    assert found["array"]["expected_hours"] == hours * len(held)
    lost = sum((~seconds[first * DAY : end * DAY]).sum() for seconds in held.values()) / 3600
    causes = {row["cause"]: row["lost_hours"] for row in found["causes"]}
    assert causes == ({"unexplained": pytest.approx(lost, abs=0.002)} if lost else {})


@pytest.mark.slow
def test_the_reports_agree_with_the_files(network):
    for first, end in [(0, 50), (-10, 60), (26, 27), (40, 55)]:
        check_availability(network, first, end)
    together = np.mean(list(network.values()), axis=0)
    operations = by("system", report("operations", day(0), day(50))["systems"])["All"]
    assert operations["availability_pct"] == share(together, 0, 50)
    assert operations["target"] == ("met" if together[: 50 * DAY].mean() >= 0.95 else "missed")
    weekly = report("defective-channels", day(27), day(34))["systems"][0]
    assert weekly["availability_pct"] == share(together, 27, 34)
    assert weekly["previous_pct"] == share(together, 20, 27)
    assert report("reliability", day(0), day(50))["array"]["mtbf_hours"] is None


@pytest.mark.slow
def test_the_pages_agree_with_the_files_and_wake_nobody(network, person, api):
    client = person("operator")
    availability_snapshot.refresh()
    overview = client.get("/")
    together = np.mean(list(network.values()), axis=0)
    headlines = {headline.column.key: headline.value for headline in overview.context["headlines"]}
    assert headlines["availability"] == share(together, 30, 60)
    assert [headlines[key] for key in ("alarms", "defects", "orders")] == [0, 0, 0]
    assert not headlines["healthy"]
    assert (Alarm.objects.count(), Incident.objects.count()) == (0, 0)
    tiles = {
        tile["health"].station.code: tile["availability"] for tile in overview.context["tiles"]
    }
    calendar = client.get("/waveforms/").text
    assert len(tiles) == 4
    for code, shown in tiles.items():
        on_its_page = client.get(f"/stations/{code}/").context["headlines"][0].value
        if code not in network:
            assert shown is None
            assert not isinstance(on_its_page, float)
            continue
        counted = 100 * network[code][30 * DAY : 60 * DAY].mean()
        assert (shown, on_its_page) == (f"{counted:.2f}", share(network[code], 30, 60))
        assert f"{counted:.3f}" in calendar
        days = api().get("/api/v1/waveform-days/", {"station": code, "from": day(0)})
        for row in days.json()["results"]:
            number = (times.parse_time(row["date"]) - START).days
            assert row["availability_pct"] == share(network[code], number, number + 1)


@pytest.mark.slow
def test_closing_the_experiment_leaves_only_its_own_time(network, person):
    client = person("operator")
    offer = next(notice for notice in client.get("/").context["chores"] if notice.acknowledge)
    client.post(offer.acknowledge)
    channels = by("channel", report("availability", day(0), day(60))["channels"])
    for code, seconds in network.items():
        channel = channels[f"{code}..LHZ"]
        recorded_h = channel["expected_hours"] * channel["availability_pct"] / 100
        assert recorded_h == pytest.approx(seconds.sum() / 3600, abs=0.02)
        assert channel["expected_hours"] <= 50.001 * 24
