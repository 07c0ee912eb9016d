from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter.errors import Refusal
from arraycenter.times import iso, parse_time
from reports.cadence import Cadence, Slot

ZONES = ["UTC", "America/Denver", "Europe/London", "Australia/Lord_Howe", "Pacific/Kiritimati"]
slots = st.builds(
    Slot,
    st.integers(1, 7),
    st.integers(1, 28),
    st.integers(0, 23),
    st.sampled_from([*ZONES, "Pacific/Pago_Pago"]).map(ZoneInfo),
)
moments = st.datetimes(datetime(1971, 1, 1), datetime(2040, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001


@given(st.sampled_from(Cadence), moments)
def test_periods_tile_time_and_their_labels_name_them(cadence, time):
    period = cadence.period_at(time)
    assert period.start <= time < period.end
    assert cadence.before(time).end == period.start
    assert cadence.named(cadence.label(period)) == cadence.named(iso(time)) == period


@pytest.mark.slow
@settings(max_examples=25)
@given(st.sampled_from(Cadence), slots)
def test_a_year_of_ticks_sends_every_period_once_and_none_early(cadence, slot):
    sent, served = [], None
    for tick in range(0, 366 * 24, 11):
        now = parse_time("2026-01-01") + timedelta(hours=tick)
        for period in cadence.owed(slot, served, now):
            assert period.end <= cadence.due(period, slot) <= now
            assert not served or now - cadence.due(period, slot) < timedelta(hours=11)
            sent.append(period)
        served = sent[-1].end
    assert len(sent) >= 4
    assert all(one.end == other.start for one, other in pairwise(sent))


@pytest.mark.parametrize(
    ("week", "weekday", "hour", "zone", "due"),
    [
        ("2026-W09", 1, 7, "America/Denver", "2026-03-02T14:00:00Z"),
        ("2026-W10", 1, 7, "America/Denver", "2026-03-09T13:00:00Z"),
        ("2026-W09", 7, 2, "America/Denver", "2026-03-08T09:00:00Z"),  # a skipped hour
        ("2026-W43", 7, 1, "America/Denver", "2026-11-01T07:00:00Z"),  # a repeated one
        ("2026-W09", 1, 6, "Pacific/Auckland", "2026-03-02T00:00:00Z"),  # before the week's end
    ],
)
def test_it_is_due_on_the_subscribers_clock(week, weekday, hour, zone, due):
    slot = Slot(weekday, 1, hour, ZoneInfo(zone))
    assert iso(Cadence.WEEKLY.due(Cadence.WEEKLY.named(week), slot)) == due


@pytest.mark.parametrize("text", ["", "1973-W60", "1973-Q5", "1973-13", "0001-01", "soon"])
def test_what_names_no_period_is_refused(text):
    for cadence in Cadence:
        with pytest.raises(Refusal, match="write it like 1973"):
            cadence.named(text)
