import math
import random
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrations import drift
from tests.support.records import by, take

WEEKS = range(20)


def array_of(seed, stations=6, each=5):
    """Sound channels with a scatter of 0.5 %, under a seasonal swing of 8 %."""
    chance = random.Random(seed)
    levels = {
        f"XX.S{s}.{c}0.SHZ": chance.uniform(19, 21) for s in range(stations) for c in range(each)
    }
    season = [1 + 0.08 * math.sin(2 * math.pi * (week - 10) / 52) for week in WEEKS]
    return {
        code: {week: level * season[week] * chance.gauss(1, 0.005) for week in WEEKS}
        for code, level in levels.items()
    }


def scale(values, factor):
    values |= {week: value * factor(week) for week, value in values.items()}


def findings(series):
    stations = {code: code.rsplit(".", 2)[0] for code in series}
    swing = drift.common_swing(series, stations)
    adjusted = {code: drift.remove_swing(swing, values) for code, values in series.items()}
    drifting = [code for code, values in adjusted.items() if drift.drift(values, 17, 23)]
    return drifting, [(shift.station, shift.week) for shift in drift.shifts(adjusted, stations)]


@settings(max_examples=15)
@given(st.integers(0, 1000))
def test_only_a_true_drift_and_a_true_station_shift_are_named(seed):
    series = array_of(seed)
    assert findings(series) == ([], [])
    scale(series["XX.S1.00.SHZ"], lambda week: 1 - 0.006 * week)
    scale(series["XX.S2.00.SHZ"], lambda week: 0.9 if week > 13 else 1)
    for code in (code for code in series if code.startswith("XX.S3.")):
        scale(series[code], lambda week: 1.06 if week >= 15 else 1)
    assert findings(series) == (["XX.S1.00.SHZ"], [("XX.S3", 15)])


def test_the_week_in_which_a_line_meets_its_limit():
    line = {week: 20 - 0.1 * week for week in range(10)}
    assert drift.drift(line, 17, 23).week == pytest.approx(30)
    assert drift.drift(line, 10, 23) is drift.drift(line, None, 23) is None
    assert drift.drift(dict.fromkeys(range(10), 20.0), 17, 23) is None


@pytest.mark.slow
@pytest.mark.one_database
def test_the_trends_of_a_profile(array, api, person):
    series = array_of(1)
    series["XX.S1.00.SHZ"] = {
        w: v * 20 / series["XX.S1.00.SHZ"][10] * (1.06 - 0.006 * w)
        for w, v in series["XX.S1.00.SHZ"].items()
    }
    take(
        "inventory",
        "network,station,location,channel\n"
        + "".join(f"{code.replace('.', ',')}\n" for code in series),
    )
    take("profiles", "profile,stability_limit\nSP,0.333\n")
    first = date(1973, 1, 1)
    rows = (
        f"{first + timedelta(weeks=w)},{code},{v},mV/nm\n"
        for code in series
        for w, v in series[code].items()
    )
    take("calibrations", "time,channel,sensitivity,unit\n" + "".join(rows))
    query = "?from=1973-01-01&to=1973-06-01"
    found = api("viewer").get(f"/api/v1/calibration-trends/{query}").json()
    [watched] = found["watch"]
    assert watched["channel"] == "XX.S1.00.SHZ"
    assert abs(date.fromisoformat(watched["expected"]) - (first + timedelta(weeks=35))).days < 35
    week = by("week", found["weeks"])["1973-01-01"]
    assert week["mean"] == pytest.approx(sum(values[0] for values in series.values()) / 30)
    assert week["swing_pct"] == pytest.approx(-7, abs=1)
    january = [row["std"] for row in found["stability"] if row["month"] == "1973-01"]
    assert (
        by("month", found["months"])["1973-01"]["stable_pct"]
        == 100 * sum(s < 0.333 for s in january) / 30
    )
    client = person("viewer")
    cells = client.get(f"/calibrations/trends/{query}").context["heat_map"].data[0]["z"]
    assert (len(cells), len(cells[0])) == (30, 20)
    assert client.get(f"/calibrations/trends/{query}&table=weeks&format=csv").text.count("\n") == 21
    assert client.get("/calibrations/trends/?from=1900-01-01").status_code == 400


@pytest.mark.one_database
@pytest.mark.parametrize("page", ["programme", "trends", "checks", "recordings", "profiles"])
def test_an_empty_page_says_so(db, person, page):
    assert 'class="empty"' in person("viewer").get(f"/calibrations/{page}/").text
