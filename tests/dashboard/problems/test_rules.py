"""The rules for likely causes and for grouping, each with its near misses."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboard.problems import grouping, sun
from dashboard.problems.cause_rules import Battery, Evidence, Relay, Visit, likely_cause
from dashboard.problems.records import OUTAGE, Kind, Record

# On this day the sun rises there at about 14:50 UTC, is highest at 19:10 and sets at 23:30.
MONTANA = (46.7, -106.2)


def at(hours):
    return datetime(2026, 1, 15, tzinfo=UTC) + timedelta(hours=hours)


def cause(start=12, end=None, now=13, **known):
    found = likely_cause(Evidence(at(now), at(start), end and at(end), **known))
    return found and found.cause


def test_no_evidence_gives_no_cause():
    assert cause() is None


@pytest.mark.parametrize(
    ("time", "place", "degrees"),
    [
        ("2026-03-20T12:07", (0, 0), 90),
        ("2026-06-21T12:02", (51.48, 0), 90 - 51.48 + 23.44),
        ("2026-06-21T00:00", (90, 0), 23.44),
        ("2026-12-21T01:58", (-33.9, 150), 90 - 33.9 + 23.44),
    ],
)
def test_the_suns_height_at_equinox_and_solstice(time, place, degrees):
    assert sun.elevation(datetime.fromisoformat(time), *place) == pytest.approx(degrees, abs=1)


@pytest.mark.parametrize(
    ("readings", "low_limit", "expected"),
    [
        ({0: 12.7, 6: 12.0, 12: 11.2}, None, "power"),
        ({0: 25.4, 12: 22.9}, None, "power"),
        ({0: 30.0, 12: 28.5}, 29, "power"),
        # The regulator cuts the load off above the limit.
        ({0: 12.8, 12: 11.3}, 11.0, "power"),
        ({-24: 30.0, -12: 29.9, 0: 30.0, 12: 27.0}, None, "power"),
        # The usual fall of a night, and of a cloudy day after sunny ones.
        ({-4: 14.6, 4: 12.8, 12: 12.3}, None, None),
        ({-36: 14.4, -24: 12.5, -12: 14.4, 0: 12.5, 12: 12.4}, None, None),
        # Low but steady; recovered; read too long before; within its limit; read only once.
        ({0: 11.5, 12: 11.5}, 11.9, None),
        ({0: 12.6, 6: 10.9, 12: 11.7}, None, None),
        ({-9: 12.7, 3: 11.0}, None, None),
        ({0: 12.0, 12: 11.4}, 11.0, None),
        ({12: 10.0}, 11.9, None),
    ],
)
def test_the_battery_fell(readings, low_limit, expected):
    battery = Battery([(at(hour), volts) for hour, volts in readings.items()], "V", low_limit)
    assert cause(batteries=[battery]) == expected


@pytest.mark.parametrize(
    ("unit", "peak", "last", "words"),
    [
        ("mV", 12700, 11200, "from 12700 mV to 11200 mV"),
        ("%", 80, 4, "from 80 % to 4 %"),
        ("mV", 14400, 12400, None),
        ("%", 100, 60, None),
        ("A", 12.7, 3, None),
    ],
)
def test_a_battery_in_other_units(unit, peak, last, words):
    battery = Battery([(at(0), peak), (at(12), last)], unit)
    found = likely_cause(Evidence(at(13), at(12), batteries=[battery]))
    assert words in found.evidence if words else found is None


def nights(start, end, days=(1, 2)):
    return [(at(start - 24 * day), at(end - 24 * day)) for day in days]


@pytest.mark.parametrize(
    ("earlier", "this", "expected"),
    [
        (nights(11, 16), {}, "power"),
        (nights(11, 16), {"end": 16, "now": 40}, "power"),
        # Only once before, though two records show it; too long ago; back before dawn.
        (nights(11, 16, days=(1, 1)), {}, None),
        (nights(11, 16, days=(20, 21)), {}, None),
        (nights(11, 13), {}, None),
        # It drops out by day as often.
        (nights(11, 16) + nights(18, 21), {}, None),
        # This time it went by day, came back in the dark, or has stayed away.
        (nights(11, 16), {"start": 18, "now": 19}, None),
        (nights(11, 16), {"end": 13}, None),
        (nights(11, 16), {"now": 22}, None),
        (nights(11, 16), {"position": None}, None),
        (nights(11, 16), {"position": (46.7, 74)}, None),
    ],
)
def test_it_drops_out_before_dawn(earlier, this, expected):
    assert cause(earlier_outages=earlier, **{"position": MONTANA} | this) == expected


@pytest.mark.parametrize(
    ("stopped", "spared", "expected"),
    [([12, 12.1, 12], 0, "telemetry"), ([12, 12], 1, None), ([12, 9], 0, None), ([12], 0, None)],
)
def test_all_behind_one_relay(stopped, spared, expected):
    assert cause(relay=Relay("R1", [at(hour) for hour in stopped], spared)) == expected


def test_status_still_comes_and_then_clears_the_link_and_the_battery():
    known = {
        "relay": Relay("R1", [at(12), at(12)]),
        "batteries": [Battery([(at(0), 12.7), (at(12), 11)])],
    }
    assert cause(waveforms_stopped=True, status_came=True, **known) == "equipment"
    assert cause(waveforms_stopped=True) is None
    assert cause(status_came=True) is None


@pytest.mark.parametrize(
    ("visit", "between", "expected"),
    [
        (11.5, None, "maintenance"),
        (8, None, None),
        (13, None, None),
        (2, (at(-12), at(12)), "maintenance"),
        (-13, (at(-12), at(12)), None),
    ],
)
def test_it_began_at_a_visit(visit, between, expected):
    assert cause(visits=[Visit(at(visit), at(visit), "a swap")], began_between=between) == expected


def record(kind, start, end=None, topic=OUTAGE, station="A", **more):
    key = f"{kind} {station} {start} {end} {topic} {more}"
    return Record(key, kind, 0, topic, "", at(start), end and at(end), station, **more)


def defect(channel, topic, start=0):
    return record(Kind.DEFECT, start, topic=topic, channels=f"XX.A.{channel}")


def late(station, start):
    return record(Kind.LATE_DATA, start, station=station, whole=True, link="R1")


def stopped(names):
    alarm = record(Kind.LATE_DATA, 0)
    alarm.text = f"No data since midnight on {names}"
    return alarm


ENTRY = record(Kind.INTERRUPTION, 8, channels="XX.A.10.HHZ")
SILENT = record(Kind.SILENCE, 10, whole=True)
CASES = [
    (2, [ENTRY, stopped("00.HHZ")]),
    (1, [ENTRY, stopped("10.HHZ, LHZ")]),
    (1, [SILENT, record(Kind.LATE_DATA, 10.2), record(Kind.GAP, 9.9, 10.5)]),
    # A channel that died long ago does not hide today's silence.
    (2, [SILENT, record(Kind.LATE_DATA, -900, channels="x")]),
    (2, [SILENT, record(Kind.ALARM, 9, topic="vault_water")]),
    (1, [SILENT, record(Kind.ALARM, 5, topic="power")]),
    (2, [SILENT, record(Kind.ALARM, -900, topic="power")]),
    (2, [SILENT, record(Kind.ALARM, 5, 7, topic="power")]),
    (1, [SILENT, record(Kind.SILENCE, 9, 9.5, whole=True)]),
    (2, [SILENT, record(Kind.SILENCE, 5, 6, whole=True)]),
    (1, [late("A", 10), late("B", 10.1), late("C", 10)]),
    (2, [late("A", 10), late("B", 10.1)]),
    (2, [late("A", 10), late("B", 10.1), late("C", -50)]),
    (1, [defect("00.HHZ", "clock"), defect("10.LHE", "timing", 12)]),
    (1, [defect("00.HHZ", "noise"), defect("00.HHZ", "amplitude", 12), defect("00.HHN", "noise")]),
    (2, [defect("00.HHZ", "noise"), defect("10.HHZ", "noise")]),
    (1, [defect("00.HHZ", "clock"), record(Kind.ALARM, -50, topic="clock")]),
    (2, [defect("00.HHZ", "clock"), record(Kind.ALARM, -50, -40, topic="clock")]),
    (2, [defect("00.HHZ", "noise"), record(Kind.ALARM, -50, topic="clock")]),
    (2, [defect("00.HHZ", "noise"), defect("00.HHZ", "clock")]),
    (1, [defect("00.HHN", "orientation"), defect("00.LHE", "relative_angle", -900)]),
    (2, [defect("10.HHN", "orientation"), defect("00.HHN", "relative_angle", -900)]),
    (1, [defect("00.HHZ", "polarity"), defect("00.HHZ", "relative_polarity", -900)]),
    (1, [defect("00.HHZ", "time_flags"), defect("10.LHE", "clock", -900)]),
    (1, [defect("00.HHZ", "amplitude"), defect("00.HHZ", "gain", -900)]),
    (2, [defect("00.HHZ", "noise"), defect("00.HHZ", "polarity", -900)]),
]


def groups(records):
    return {frozenset(r.key for r in group) for group in grouping.group(records, {"R1": 3}, at(13))}


@pytest.mark.parametrize(("count", "records"), CASES)
def test_one_cause_is_one_group(count, records):
    assert len(groups(records)) == count


EVERY_RECORD = list({record.key: record for _, records in CASES for record in records}.values())


@settings(max_examples=25)
@given(st.permutations(EVERY_RECORD))
def test_the_order_of_the_records_does_not_matter(shuffled):
    assert groups(shuffled) == groups(EVERY_RECORD)
