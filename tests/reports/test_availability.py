from collections import Counter
from datetime import timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import intervals, times
from tests.support.records import TESTER, by, report, take
from waveforms import availability_arithmetic, network_logs

pytestmark = pytest.mark.django_db

ZERO = times.parse_time("1973-01-01")
CHANNELS = {"A..SHZ": "SP", "A..SHN": "SP", "A..LHZ": "LP", "A..VEP": "SOH", "B..SHZ": "SP"}
SCOPES = [("A", "", ""), ("B", "", ""), ("A", "SP", ""), ("A", "LP", ""), ("A", "", "A..SHZ")]

hour = st.integers(0, 30)
lasting = st.none() | st.integers(1, 15)
epochs = st.dictionaries(st.tuples(st.sampled_from([*CHANNELS]), hour), lasting, max_size=8)
entries = st.dictionaries(
    st.tuples(st.sampled_from(SCOPES), hour, st.sampled_from(["power", "telemetry"])),
    lasting,
    max_size=8,
)


def at(start, length=0):
    return "" if length is None else times.iso(ZERO + timedelta(hours=start + length))


def holds(start, length, t):
    return start <= t and (length is None or t < start + length)


def share(lost, expected):
    return pytest.approx(100 - 100 * len(lost) / len(expected)) if expected else None


@pytest.mark.slow
@settings(max_examples=60)
@given(epochs, entries, hour, st.integers(1, 20), st.none() | hour)
def test_the_report_agrees_with_counting_every_hour(epochs, entries, first, length, since):
    # Every channel also has an epoch long before the period, so that entries may name it.
    epochs = epochs | {(channel, -100): 1 for channel in CHANNELS}
    with transaction.atomic():
        rows = [
            f"XX,{c[0]},{c[3:]},{at(start)},{at(start, n)}\n" for (c, start), n in epochs.items()
        ]
        take("inventory", "network,station,channel,start,end\n" + "".join(rows))
        rows = [
            f"{','.join(s)},{at(start)},{at(start, n)},{c}\n"
            for (s, start, c), n in entries.items()
        ]
        take("interruptions", "station,system,channel,start,end,cause\n" + "".join(rows))
        if since is not None:
            network_logs.choose("XX", "yes", ZERO + timedelta(hours=since), TESTER)
        found = report("availability", at(first), at(first + length))
        transaction.set_rollback(True)

    def logged(t, *scopes):
        return sorted(
            (s, cause)
            for (scope, s, cause), n in entries.items()
            if scope in scopes and holds(s, n, t)
        )

    running = {
        (channel, t)
        for (channel, start), n in epochs.items()
        for t in range(first, first + length)
        if holds(start, n, t) and CHANNELS[channel] != "SOH"
    }
    # Without a setting, an imported entry starts a log of all time.
    expected = {(c, t) for c, t in running if (entries if since is None else t >= since)}
    lost = {
        (c, t): why[0][1]
        for c, t in expected
        if (why := logged(t, (c[0], "", ""), (c[0], CHANNELS[c], ""), (c[0], "", c)))
    }
    assert {row["channel"] for row in found["channels"]} == {f"XX.{c}" for c, _ in running}
    assert {row["cause"]: row["lost_hours"] for row in found["causes"]} == Counter(lost.values())
    for row in found["channels"]:
        own = {(c, t) for c, t in expected if f"XX.{c}" == row["channel"]}
        assert row["unknown_hours"] == sum(f"XX.{c}" == row["channel"] for c, _ in running - own)
        assert row["basis"] == ("log" if own else "none")
        assert (row["expected_hours"], row["availability_pct"]) == (
            len(own),
            share(own & lost.keys(), own),
        )
    for row in found["stations"]:
        code = row["station"][3:]
        own = {(c, t) for c, t in expected if c[0] == code}
        hours = {t for _, t in own}
        cut = hours - {
            t
            for c, t in own
            if "telemetry"
            not in [w for _, w in logged(t, (code, "", ""), (code, CHANNELS[c], ""), (code, "", c))]
        }
        assert row["availability_pct"] == share(own & lost.keys(), own)
        assert row["link_availability_pct"] == share(cut, hours)
    for row in found["systems"]:
        own = {(c, t) for c, t in expected if CHANNELS[c] == row["system"]}
        hours = {(c[0], t) for c, t in own}
        down = [(s, t) for s, t in hours if logged(t, (s, "", ""), (s, row["system"], ""))]
        assert row["availability_pct"] == share(own & lost.keys(), own)
        assert row["interruption_pct"] == share(hours - set(down), hours)
        every_hour = {(c[0], t) for c, t in running if CHANNELS[c] == row["system"]}
        assert row["interruption_hours"] == sum(
            bool(logged(t, (s, "", ""), (s, row["system"], ""))) for s, t in every_hour
        )


def test_telemetry_entries_that_cover_every_running_channel_count_against_the_link(db):
    take(
        "inventory",
        f"network,station,channel,end\nXX,A,SHZ,\nXX,A,VEP,\nXX,A,LHZ,{at(10)}\n",
    )
    rows = [("SP", 0, 4, "telemetry"), ("LP", 3, 3, "telemetry"), ("SP", 5, 1, "power")]
    rows += [("SP", 8, 6, "telemetry")]
    text = "".join(f"A,{system},{at(t)},{at(t, n)},{cause}\n" for system, t, n, cause in rows)
    take("interruptions", "station,system,start,end,cause\n" + text)
    [row] = report("availability", at(0), at(20))["stations"]
    # From 3 to 4 both systems are cut off, and from 10 to 14 the only one left.
    assert row["link_availability_pct"] == 75


def test_names_lead_to_their_pages(array, person):
    client = person("viewer")
    page = client.get("/reports/availability/?from=1973-01-01&to=1973-01-02").text
    for path in ("/stations/XX.A0/", "/channels/XX.A0..LHZ/"):
        assert (f'href="{path}"' in page, client.get(path).status_code) == (True, 200)


def test_usable_takes_out_defects_without_counting_lost_time_twice(array):
    take("interruptions", "station,start,end\nB1,1973-01-02,1973-01-04\n")
    take(
        "calibrations",
        "time,channel,sensitivity,unit\n1973-01-03,B1.10.SHZ,5,mV/nm\n1973-01-06,B1.10.SHZ,20,mV/nm\n",
    )
    row = by("channel", report("availability", "1973-01-01", "1973-01-11")["channels"])[
        "XX.B1.10.SHZ"
    ]
    assert (row["availability_pct"], row["usable_pct"], row["basis"]) == (80, 60, "log")


def test_an_open_end_runs_to_the_present_and_no_further(array):
    now = times.now()
    take("interruptions", f"station,start\nB1,{times.iso(now - timedelta(days=10))}\n")
    found = report("availability", times.iso(now - timedelta(days=40)), "2999-01-01")
    assert by("station", found["stations"])["XX.B1"]["availability_pct"] == pytest.approx(
        75, abs=0.05
    )


def test_without_channels_there_is_no_figure(db):
    found = report("availability", "1973-01-01", "1973-01-02")
    assert (found["array"]["availability_pct"], len(found["cautions"])) == (None, 1)


spans = st.lists(st.tuples(hour, st.integers(1, 10)).map(lambda p: (p[0], p[0] + p[1])), max_size=4)
causes = st.sampled_from(["power", "maintenance", "calibration"])


@given(spans, spans, spans, st.lists(causes, min_size=4, max_size=4), hour, hour, hour, spans)
def test_each_moment_is_measured_pending_logged_or_unknown(
    gaps, defects, logged, causes, first, last, delay, kept
):
    def hours(pairs):
        return {t for start, end in pairs for t in range(start, end)}

    running = set(range(5, 30))
    measured = running & set(range(first, last))
    pending = running & set(range(last, last + delay))
    expected = measured | ((running - pending) & hours(kept))
    unknown = running - pending - expected
    entries = sorted(zip(logged, causes, strict=False), key=lambda e: (e[0][0], e[1]))
    why = {t: cause for span, cause in reversed(entries) for t in range(*span)}
    lost = expected & ((hours(gaps) & measured) | (why.keys() - measured))
    spoilt = hours(defects) | hours(span for span, cause in entries if cause != "power")
    tally = availability_arithmetic.measure(
        (0, 30),
        {"Z": [((5, 40), "SP")]},
        [availability_arithmetic.Entry(*entry) for entry in entries],
        {"Z": defects},
        (0, 40),
        {
            "Z": availability_arithmetic.Waveforms(
                (first, last), intervals.union(gaps), (last, last + delay)
            )
        },
        log_kept=kept,
    ).total
    assert tally.lost == Counter(why.get(t, "unexplained") for t in lost)
    assert tally.usable_pct == share(lost | (spoilt & expected), expected)
    assert (tally.pending, tally.unknown) == (len(pending), len(unknown))
    assert (tally.expected, tally.uncounted) == (len(expected), len(unknown & why.keys()))
    if measured:
        assert tally.basis == ("mixed" if expected - measured else "waveforms")
    elif expected:
        assert tally.basis == "log"
    else:
        assert tally.basis == ("pending" if len(pending) >= len(unknown) else "none")


def test_times_keep_their_microseconds(array):
    take("interruptions", "station,start,end\nB1,1973-01-01T00:00:00.000250,1973-01-01T00:00:01\n")
    [cause] = report("availability", "1973-01-01", "1973-01-02")["causes"]
    assert cause["lost_hours"] * 3600 == pytest.approx(0.99975, abs=1e-6)
