"""No defect and no alarm are said together with what was checked."""

import pytest

from calibrations.models import Profile
from quality.models import NoiseDay
from reports import catalogue
from stations.models import Channel
from tests.support.records import take
from tests.waveforms.making import iso, records, scan, write

RESULT = "time,channel,sensitivity,unit\n2020-03-01T15:00Z,A0.10.SHZ,20,mV/nm\n"


def empty(kind, table):
    return catalogue.build(kind, iso(0), iso(86400)).table(table).empty


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("kind", ["daily-digest", "defective-channels"])
def test_a_report_without_defects_says_how_many_channels_were_checked(array, kind):
    assert "No channel was checked in this period" in empty(kind, "defects")
    take("calibrations", RESULT)
    assert empty(kind, "defects").endswith("Checked in this period: 1 of 4 channels.")


def test_a_digest_without_alarms_names_the_stations_that_nothing_watches(array, tmp_path):
    assert "Nothing watches XX.A0, XX.B1:" in empty("daily-digest", "alarms")
    scan(write(tmp_path / "a", records(0, 600)))
    assert "Nothing watches XX.B1:" in empty("daily-digest", "alarms")
    take("inventory", "network,station,heartbeat_s\nXX,B1,60\n")
    assert empty("daily-digest", "alarms") == "No alarm was open."


@pytest.mark.one_database
def test_the_feed_names_the_channels_that_were_never_checked(array, api):
    take("calibrations", RESULT)
    for code, checks in (("XX.A0..LHZ", {"noise": {"sound": True}}), ("XX.B1.10.SHZ", {})):
        channel = Channel.objects.get(code=code)
        NoiseDay.objects.create(channel=channel, date="2020-03-01", checks=checks)
    client, feed = api("viewer"), "/api/v1/feeds/untrusted.json"
    assert client.get(feed).json()["unchecked"] == ["XX.A0.20.SHZ", "XX.B1.10.SHZ"]
    assert client.get(f"{feed}?from=2021-01-01&channel=*LHZ").json()["unchecked"] == ["XX.A0..LHZ"]
    [caution] = catalogue.build("untrusted", iso(0), iso(86400)).cautions
    assert "XX.A0.20.SHZ, XX.B1.10.SHZ" in caution


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize(
    ("now", "words"),
    [
        ("2020-03-10", "Checked in the last 30 days: 1 of 4 channels."),
        ("2020-05-10", "No channel was checked in the last 30 days"),
    ],
)
def test_the_overview_says_what_was_checked_lately(array, clock, person, now, words):
    take("calibrations", RESULT)
    clock(now)
    assert words in person("viewer").get("/").text


@pytest.mark.one_database
@pytest.mark.parametrize(("seconds", "shown"), [(5, False), (6 * 3600, True)])
def test_moments_since_the_scan_add_no_columns(db, clock, tmp_path, seconds, shown):
    clock(iso(86400))
    scan(write(tmp_path / "a", records(0, 86400, "XX.A0..VHZ", 0.1)))
    clock(iso(86400 + seconds))
    table = catalogue.build("availability", iso(0), iso(86400 + seconds)).table("channels")
    assert table.rows[0]["unknown_hours"] > 0
    assert [column.shown for column in table.columns[-2:]] == [shown, shown]


@pytest.mark.parametrize(
    ("schedule", "now", "state"),
    [
        ("", "2020-09-01", "in tolerance"),
        ("", "2021-03-10", "not recent"),
        ("weekly", "2020-03-09", "in tolerance"),
        ("weekly", "2020-03-10", "not recent"),
    ],
)
def test_a_passed_test_ages_on_the_station_page(array, clock, person, schedule, now, state):
    take("calibrations", RESULT)
    Profile.objects.update_or_create(profile="SP", defaults={"schedule": schedule})
    clock(now)
    rows = person("viewer").get("/stations/XX.A0/").context["channels"].rows
    assert [row["state"] for row in rows] == ["untested", state, "untested"]
