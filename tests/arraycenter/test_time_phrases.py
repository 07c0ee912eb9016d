"""What the time picker makes of a phrase."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from arraycenter.time_phrases import WATCH_ERROR, read


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


# A Tuesday, and the last day of a month that is longer than the one before.
NOW = at("2026-03-31 10:00")
MOMENTS = {
    "now": "2026-03-31 10:00",
    "02:10": "2026-03-31 02:10",
    "23:30": "2026-03-30 23:30",
    "10:02": "2026-03-31 10:02",
    "2:10 pm": "2026-03-30 14:10",
    "Yesterday at 02:10": "2026-03-30 02:10",
    "fri 14:00:30 UTC": "2026-03-27 14:00:30",
    "-12h": "2026-03-30 22:00",
    "\N{MINUS SIGN}1h 30m": "2026-03-31 08:30",
    "now-6m": "2026-03-31 09:54",
    "now-1M": "2026-02-28 10:00",
    "3 days ago": "2026-03-28 10:00",
    "an hour ago": "2026-03-31 09:00",
    "+2w": "2026-04-14 10:00",
    "in 1.5 h": "2026-03-31 11:30",
    "2026-03-05 00:00": "2026-03-05 00:00",
    "20260305T0000": "2026-03-05 00:00",
    "2026-03-05T02:00+02:00": "2026-03-05 00:00",
}
SPANS = {
    "yesterday": ("2026-03-30", "2026-03-31"),
    "2026-03-05": ("2026-03-05", "2026-03-06"),
    "2026:064": ("2026-03-05", "2026-03-06"),
    "5 March 2026": ("2026-03-05", "2026-03-06"),
    "tuesday": ("2026-03-31", "2026-04-01"),
    "last tuesday": ("2026-03-24", "2026-03-25"),
    "next mon": ("2026-04-06", "2026-04-07"),
    " Last  week ": ("2026-03-23", "2026-03-30"),
    "last month": ("2026-02-01", "2026-03-01"),
    "last quarter": ("2025-10-01", "2026-01-01"),
    "this year": ("2026-01-01", "2027-01-01"),
    "last 7 days": ("2026-03-24 10:00", "2026-03-31 10:00"),
    "past hour": ("2026-03-31 09:00", "2026-03-31 10:00"),
    "december": ("2025-12-01", "2026-01-01"),
    "2026-03": ("2026-03-01", "2026-04-01"),
    "Feb 2024": ("2024-02-01", "2024-03-01"),
    "1973": ("1973-01-01", "1974-01-01"),
    "1973-Q2": ("1973-04-01", "1973-07-01"),
    "1973-W26": ("1973-06-25", "1973-07-02"),
}


def test_moments_and_spans():
    for text, time in MOMENTS.items():
        assert read(text, NOW) == (at(time), at(time)), text
    for text, (start, end) in SPANS.items():
        assert read(text, NOW) == (at(start), at(end)), text


def test_an_end_follows_its_start():
    start = at("2026-03-05 23:00")
    assert read("02:10", NOW, start).end == at("2026-03-06 02:10")
    assert read("friday", NOW, start).end == at("2026-03-07")
    assert read("yesterday", NOW, start).end == at("2026-03-31")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "is not a time") for text in ("soon", "12h", "-3 parsecs", "2026-13", "")),
        *((text, "is not a time") for text in ("1973-W54", "-999999999y", "last week 02:10")),
        ("25:00", "no such time of day"),
        ("2026-02-30", "is not a time"),
        ("0210", "not between the years"),
        ("03/04/2026", "day first or month first: write it like"),
    ],
)
def test_what_is_no_time_is_refused_with_the_cause(text, cause):
    with pytest.raises(Refusal, match=cause):
        read(text, NOW)


NOWS = st.integers(-2 * 10**9, 4 * 10**9).map(lambda seconds: datetime.fromtimestamp(seconds, UTC))
WORDS = st.sampled_from([*MOMENTS, *SPANS, "last", "ago", "-", "9999", "9998-12-31", "y", "٣"])


@settings(max_examples=40, derandomize=True)
@given(NOWS, st.times(), st.sampled_from(["week", "month", "quarter", "year"]))
def test_spans_adjoin_and_a_time_of_day_is_the_nearest(now, clock, unit):
    last, this, following = (read(f"{step} {unit}", now) for step in ("last", "this", "next"))
    assert last.end == this.start <= now < this.end == following.start
    text, day = f"{clock:%H:%M}", timedelta(days=1)
    latest, coming = read(text, now).start, read(text, now, after=now).start
    assert now + WATCH_ERROR - day - timedelta(seconds=1) < latest <= now + WATCH_ERROR
    assert now < coming <= now + day
    assert f"{latest:%H:%M}" == f"{coming:%H:%M}" == text


@settings(max_examples=50, derandomize=True)
@given(st.lists(WORDS | st.text(max_size=4), max_size=3).map(" ".join))
def test_any_text_is_read_or_refused(text):
    try:
        start, end = read(text, NOW)
    except Refusal:
        return
    assert start <= end
