from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.periods import Period

AFTERNOON = datetime(1973, 6, 25, 15, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "1973-06-25T15:00:00Z",
        "1973-06-25 15:00",
        "1973/6/25 15:00:00 UTC",
        "1973-06-25T08:00-07:00",
        "19730625T150000Z",
        "1973-176 15:00",
        "1973,176,15:00:00.0000",
        "25/06/1973 15:00",
        "6/25/1973 3:00 PM",
        "25-Jun-1973 15:00",
        "Monday, June 25, 1973 15:00",
        "1973-06-25 14:59:60",
    ],
)
def test_ways_of_writing_one_time(text):
    assert times.parse_time(text) == AFTERNOON


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/1973", "--day-first"),
        ("1973-02-30", "out of range"),
        ("1973-366", "no day 366"),
        ("1973-06-25 24:01", "no such time"),
        ("25/06/73", "not a time"),
        ("0001-01-01", "year 1"),
        ("1973-06-25 15:00 XYZ", "not a time"),
    ],
)
def test_what_is_not_a_time_says_why(text, cause):
    with pytest.raises(Refusal, match=cause):
        times.parse_time(text)


def test_a_zone_applies_only_where_the_text_names_none():
    denver = times.zone_named("America/Denver")
    assert times.parse_time("1973-06-25 09:00", denver) == AFTERNOON
    assert times.parse_time("1973-06-25T15:00Z", denver) == AFTERNOON
    with pytest.raises(Refusal, match="clocks change"):
        times.parse_time("2025-11-02 01:30", denver)


@given(
    st.datetimes(
        datetime.fromisoformat("1850-01-01"),
        datetime.fromisoformat("9000-01-01"),
        timezones=st.just(UTC),
    )
)
def test_what_is_written_reads_back(time):
    assert times.parse_time(times.iso(time)) == time


@given(st.text("0123456789-/:. TZ+hmdjunp", max_size=30))
def test_any_text_is_read_or_refused(text):
    with suppress(Refusal):
        assert times.parse_time(text).tzinfo == UTC
    with suppress(Refusal):
        assert times.parse_duration(text) >= timedelta(0)


@pytest.mark.parametrize("text", ["1:30", "1:30:00", "90 min", "1.5 h", "1h 30m", "PT1H30M"])
def test_ways_of_writing_one_duration(text):
    assert times.parse_duration(text) == timedelta(minutes=90)


def test_a_bare_number_needs_its_unit():
    assert times.parse_duration("90", "min") == timedelta(minutes=90)
    with pytest.raises(Refusal, match="no unit"):
        times.parse_duration("90")


def test_a_period_stops_at_the_present():
    assert Period.parse("2020-01-01", "2999-01-01", timedelta(1)).end < times.now() + timedelta(
        minutes=1
    )
    with pytest.raises(Refusal, match="must end after"):
        Period.parse("1973-02-01", "1973-02-01", timedelta(1))


def test_iso_weeks():
    assert str(Period.week("1973-W26")) == "1973-06-25 to 1973-07-02 UTC"
    assert Period.week_of(times.parse_time("2021-01-03")).week_label == "2020-W53"
    with pytest.raises(Refusal, match="ISO week"):
        Period.week("1973-W53")


def test_a_duration_is_described_to_the_nearest_of_its_unit():
    described = {0: "0 s", 119: "119 s", 119.6: "2 min", 7199: "2 h", 21599: "6 h", -21599: "6 h"}
    described |= {19799: "5 h", 172799: "2 days", 259199: "3 days", 730 * 86400: "2 years"}
    assert {s: times.describe(timedelta(seconds=s)) for s in described} == described
