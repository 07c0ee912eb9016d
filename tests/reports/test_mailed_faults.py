"""One fault is one entry of a mail, however many channels it spoils and checks have found it."""

from datetime import UTC, datetime

import pytest

from monitoring.models import Defect
from reports import catalogue, mail_text
from stations.models import Channel
from tests.support.records import take

pytestmark = pytest.mark.django_db
CHANNELS = ("00.BHN", "00.LHE", "00.LHN", "00.LHZ", "00.HNN", "10.LHN")


@pytest.fixture(autouse=True)
def inventory():
    rows = "".join(f"XX,{s},{c.replace('.', ',')},2020-01-01\n" for s in "AB" for c in CHANNELS)
    take("inventory", f"network,station,location,channel,start\n{rows}".encode())


def march(day):
    return day and datetime(2020, 3, day, tzinfo=UTC)


def defect(names, quantity, opened, closed=None, station="XX.A", **fields):
    for name in names.split():
        Defect.objects.create(
            channel=Channel.objects.get(code=f"{station}.{name}"),
            quantity=quantity,
            opened=march(opened),
            closed=march(closed),
            **fields,
        )


def mailed(kind="defective-channels", start="2020-03-09", end="2020-03-16"):
    report = catalogue.build(kind, start, end)
    sections = {section.title: section.items for section in mail_text.sections(report)}
    return mail_text.summary(report), sections


@pytest.mark.slow
@pytest.mark.one_database
def test_a_wrong_clock_is_one_entry_and_not_new_again_when_an_earthquake_shows_it(api):
    figures = {"value": -58.1, "low": -0.5, "high": 0.5, "unit": "s"}
    defect("00.LHE 00.LHN 00.LHZ", "clock", 5, **figures)
    defect("00.LHZ", "timing", 11)
    defect("00.LHZ", "clock", 10, station="XX.B")
    summary, sections = mailed()
    assert summary.endswith("1 new, 1 continuing, 0 cleared")
    [item] = sections["Continuing defects (1)"]
    sentence = (
        "The clock of XX.A has been wrong since 2020-03-05, so its samples carry the wrong times."
    )
    assert (item.name, item.figure) == ("XX.A", "for 11 days")
    assert item.lines == [
        sentence,
        "Clock -58.1 s, tolerance -0.5 to 0.5",
        "Channels 00.LHE, 00.LHN, 00.LHZ",
        "Also failed: timing",
    ]
    spans = api("viewer").get("/api/v1/feeds/untrusted.json?channel=XX.A.*").json()["spans"]
    assert [span["meaning"] for span in spans if span["reason"] == "clock"] == [sentence] * 3
    assert "1 new defect," in mailed("daily-digest", "2020-03-05", "2020-03-06")[0]


@pytest.mark.one_database
def test_a_turned_sensor_is_one_entry_at_all_its_rates_and_its_neighbours_are_others():
    defect("00.LHN 00.LHE", "relative_angle", 10)
    defect("00.BHN 00.LHN 00.LHE", "orientation", 14)
    defect("00.HNN 10.LHN", "orientation", 14)
    assert [item.lines[0] for item in mailed()[1]["New defects (3)"]] == [
        "The sensor 00 of XX.A has not pointed where the metadata says since 2020-03-10.",
        "The accelerometer 00 of XX.A has not pointed where the metadata says since 2020-03-14.",
        "The sensor 10 of XX.A has not pointed where the metadata says since 2020-03-14.",
    ]


@pytest.mark.one_database
def test_a_clock_that_went_wrong_three_times_is_three_entries():
    for opened, closed in ((9, 11), (12, 13), (14, None)):
        defect("00.LHN 00.LHZ", "clock", opened, closed)
    summary, sections = mailed()
    assert summary.endswith("1 new, 0 continuing, 2 cleared")
    assert "was wrong from 2020-03-12 to 2020-03-13" in sections["Cleared defects (2)"][1].lines[0]


def test_a_report_that_counts_new_defects_without_listing_them_has_a_summary():
    defect("00.LHZ", "clock", 10)
    assert "availability" in mailed("operations")[0]
