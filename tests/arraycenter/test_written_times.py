"""Zones, Unix times, partial ends, placeholders and units, as people write them."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from calibrations.kinds import CALIBRATIONS
from calibrations.models import Result
from maintenance.kinds import WORK_ORDERS
from monitoring.interruptions.kinds import INTERRUPTIONS
from monitoring.status.kinds import STATUS
from tests.support.records import take

OUTAGE = "station,start,end\nA1,2025-01-06 09:00,2025-01-06 10:00\n"


def read(kind, text, **options):
    return kind.read(text.encode(), Options(**options))


def spans(text, **options):
    table = read(INTERRUPTIONS, text, **options)
    assert not table.problems
    return [tuple(f"{row[name]:%d %H:%M}" for name in ("start", "end")) for row in table.rows]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("2025/03/10 07:30 NZDT", "2025-03-09T18:30:00Z"),
        ("2025-07-01 12:00 CET", "2025-07-01T11:00:00Z"),
        ("1 Jul 2025 9:00 PM (EDT)", "2025-07-02T01:00:00Z"),
        ("2025-07-01 12:00 UTC+5:30", "2025-07-01T06:30:00Z"),
        ("2025-07-01 12:00 GMT-7", "2025-07-01T19:00:00Z"),
        ("2025-07-01 12:00 America/Denver", "2025-07-01T18:00:00Z"),
        ("2025-07-01 12:00 Japan Standard Time", "2025-07-01T03:00:00Z"),
        ("20250701123456", "2025-07-01T12:34:56Z"),
    ],
)
def test_a_time_may_name_its_zone(written, expected):
    assert times.iso(times.parse_time(written)) == expected


def test_an_ambiguous_zone_is_refused_until_the_sender_settles_it():
    for zone in ("UTC", "Europe/Paris"):
        with pytest.raises(Refusal, match=r"CST could be UTC-06:00 or .*--timezone"):
            times.parse_time("2025-01-06 09:00 CST", times.zone_named(zone))
    for zone, hour in (("America/Chicago", 15), ("Asia/Shanghai", 1)):
        assert times.parse_time("2025-01-06 09:00 CST", times.zone_named(zone)).hour == hour


@pytest.mark.parametrize(
    ("title", "hour"),
    [
        ("Outage log (all times Mountain Standard Time)", "16:00"),
        ("Times in Australian Eastern Standard Time", "23:00"),
        ("# timezone: Europe/Berlin", "08:00"),
        ("Time zone,-07:00", "16:00"),
        ("Outages UTC+5:30", "03:30"),
        ("Outages (NZDT)", "20:00"),
        ("All times UTC", "09:00"),
        ("Log of WEST ridge and station CET", "09:00"),
        ("Printed 2025-02-01 10:00 UTC", "09:00"),
    ],
)
def test_a_title_gives_the_zone(title, hour):
    assert spans(f"{title}\n\n{OUTAGE}")[0][0][3:] == hour


@pytest.mark.parametrize(
    "title",
    [
        "All times are local",
        "Outages (CST)",
        "Times in MST/MDT",
        "Time zone: ship",
        "Printed 2025-02-01 10:00 JST",
        "Local time (UTC-7), converted from UTC",
    ],
)
def test_a_title_that_leaves_the_zone_in_doubt_is_a_question(title):
    text = f"{title}\n{OUTAGE}"
    assert read(INTERRUPTIONS, text).problems[0].options == ["timezone"]
    assert spans(text, timezone="-06:00") == [("06 15:00", "06 16:00")]
    assert spans(text.replace(":00,", ":00Z,").replace("6 10:00", "6 10:00Z"))


def test_the_zone_of_a_title_is_told_and_can_be_overruled():
    text = f"{OUTAGE}# All times are JST\n"
    assert "read in UTC+09:00" in read(INTERRUPTIONS, text).warnings[0]
    assert spans(text, timezone="UTC") == [("06 09:00", "06 10:00")]
    assert "as was asked" in read(INTERRUPTIONS, text, timezone="UTC").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "station,start (UTC+2),end (UTC+2)\nA1,2025-01-06 09:00,2025-01-06 10:00",
        "station,start_sast,end_sast\nA1,2025-01-06 09:00,2025-01-06 10:00",
        "station,start,end\n,SAST,SAST\nA1,2025-01-06 09:00,2025-01-06 10:00",
        "station,start,end,Time zone\nA1,2025-01-06 09:00,10:00,Africa/Cairo",
        "station,start,end,UTC offset\nA1,2025-01-06 09:00,2025-01-06 10:00,2",
        "station,start,end\nA1,2025-01-06T09:00+02:00,10:00",
    ],
)
def test_a_heading_or_a_column_gives_the_zone(text):
    assert spans(text) == [("06 07:00", "06 08:00")]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Timestamp,UTC Time", "1741564800,2025-03-10 00:00:00"),
        ("Local time,UTC time", "2025-03-10 13:00,2025-03-10 00:00:00"),
        ("Date,Timestamp", "2025-03-10,1741564800"),
        ("Timestamp (ms)", "1741564800000"),
        ("timestamp_ns", "1741564800000000000"),
        ("Unix time", "1741564800.0"),
    ],
)
def test_unix_times_are_utc_and_make_no_metric(headings, cells):
    text = f"{headings},Supply voltage(V)\n{cells},13.05\n"
    [row] = read(STATUS, text, station="XX.A1", timezone="Pacific/Auckland").rows
    assert row.values == {"time": datetime(2025, 3, 10, tzinfo=UTC), "supply_voltage": 13.05}


@settings(max_examples=30, derandomize=True)
@given(st.integers(3 * 10**8, 19 * 10**8 - 1), st.integers(0, 999))
def test_a_unix_time_is_the_same_in_every_unit(seconds, milliseconds):
    expected = datetime.fromtimestamp(seconds, UTC) + timedelta(milliseconds=milliseconds)
    for fraction in (f".{milliseconds:03}", f"{milliseconds:03}", f"{milliseconds:03}000000"):
        assert times.unix_time(f"{seconds}{fraction}") == expected


def test_digits_that_could_be_a_date_are_no_unix_time():
    assert read(STATUS, "time,station,volts\n2025010609,A1,12\n").problems


@pytest.mark.parametrize(
    "text",
    [
        "station,date,start,end\nA1,2025-01-06,22:00,02:00",
        "station,date,from,to\nA1,6 Jan 2025,10 pm,2:00 AM",
        "station,date,start,end\nA1,2025-01-06,2200,0200",
        "station;date;start;end\nA1;2025-01-06;22h00;02.00",
        "station,start,end\nA1,2025-01-06 22:00,02:00",
        "station,start,end\nA1,2025-01-06 22:00,02:00 (+1)",
        "station,start date,start time,end time\nA1,2025-01-06,22:00,02:00",
        "station,start date,start time,end date,end time\nA1,2025-01-06,22:00,-,02:00",
    ],
)
def test_an_outage_runs_overnight(text):
    assert spans(text) == [("06 22:00", "07 02:00")]


def test_a_night_is_as_long_as_the_clocks_make_it():
    text = "station,date,start,end\nA1,2025-03-29,22:00,04:00\n"
    assert spans(text, timezone="Europe/Berlin") == [("29 21:00", "30 02:00")]
    assert "on the next day" in read(INTERRUPTIONS, text).warnings[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A1,2025-01-06,2025-01-06", [("06 00:00", "07 00:00")]),
        ("A1,2025-01-06 09:00,2025-01-06", [("06 09:00", "07 00:00")]),
        ("A1,2025-01-06,2025-01-08", [("06 00:00", "08 00:00")]),
        ("A1,2025-01-06 00:00,2025-01-06 00:00", [("06 00:00", "06 00:00")]),
        (
            "A1,2025-01-06,2025-01-08\nA1,2025-01-10,2025-01-10",
            [("06 00:00", "09 00:00"), ("10 00:00", "11 00:00")],
        ),
    ],
)
def test_a_log_of_dates_counts_whole_days(rows, expected):
    assert spans(f"station,start,end\n{rows}\n") == expected


def test_an_order_may_be_completed_on_the_day_it_was_opened():
    text = "opened,completed,title\n2025-01-07 09:00,2025-01-07,a\n2025-01-07 09:00,2025-01-06,b\n"
    same_day, day_before = read(WORK_ORDERS, text).rows
    assert same_day["completed"] == same_day["opened"]
    assert day_before["completed"] < day_before["opened"]


@pytest.mark.parametrize("empty", ["-", "–", "—", "--", "n/a", "N/A", "#N/A", "NA", "null"])
def test_a_placeholder_is_an_empty_cell(empty):
    text = f"time,channel,sensitivity,damping,adjusted\n2025-01-06,XX.A1..VHZ,20.4,{empty},{empty}"
    [row] = read(CALIBRATIONS, text).rows
    assert (row["sensitivity"], row["damping"], row["adjusted"]) == (20.4, None, None)


def test_a_dash_is_no_name_but_may_be_a_note():
    text = "network,station,system,channel,start,note\nNA,A1,-,n/a,2025-01-06,-\n"
    [row] = read(INTERRUPTIONS, text).rows
    assert [row[name] for name in ("network", "system", "channel", "note")] == [
        "NA",
        None,
        None,
        "-",
    ]


@pytest.mark.parametrize(
    "header",
    [
        "time,station,Battery voltage （V）",
        "time,station,Battery voltage【Ｖ】",
        "time,station,Battery voltage [V]",
        "time,station,Battery voltage / V",
        'time,station,"Battery voltage, V"',
        "time,station,Battery voltage\nyyyy-mm-dd hh:mm,-,V",
        "time,station,Battery voltage\n,,（V）",
    ],
)
def test_a_unit_is_no_part_of_a_metric_s_name(header):
    table = read(STATUS, f"{header}\n2025-01-06T09:00:00Z,XX.A1,12.9\n")
    assert (table.rows[0]["battery_voltage"], table.units["battery_voltage"]) == (12.9, "V")
    assert table.headings[2].startswith(
        ("Battery voltage (", "Battery voltage [", "Battery voltage[")
    )


def test_a_row_of_units_may_hold_only_dashes():
    table = read(CALIBRATIONS, "time,channel,damping\n,,-\n2025-01-06,XX.A1..VHZ,0.7\n")
    assert ([row["damping"] for row in table.rows], table.problems) == ([0.7], [])


def test_a_keyword_may_be_in_full_width_letters():
    [row] = read(WORK_ORDERS, "opened,title,state\n2025-01-06,a,ｏｐｅｎ\n").rows
    assert row["state"] == "open"


def test_a_file_without_units_gives_sensitivities_in_the_tolerance_s(array):
    outcome = take("calibrations", "time,channel,sensitivity,damping\n1973-01-06,A0.10.SHZ,20.4,-")
    assert "no unit" in outcome.warnings[0]
    assert list(Result.objects.values_list("quantity", "value", "unit")) == [
        ("sensitivity", 20.4, "mV/nm")
    ]
