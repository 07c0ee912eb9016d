"""Batteries and disks against the next visit, and readings that people enter."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from dashboard import early_warnings
from monitoring import depletion
from monitoring.models import Alarm, LogLine, Series
from monitoring.trend_fit import Hour
from remote.models import Supply
from stations.models import Station
from tests.support.records import by, take

ZERO = datetime(2026, 1, 1, tzinfo=UTC)


def day(offset):
    return str(times.now().date() + timedelta(days=offset))


def send(metric, values):
    rows = "".join(f"{day(offset)},A0,{value}\n" for offset, value in values.items())
    take("status", f"time,station,{metric}\n{rows}")


@pytest.fixture
def supply(array, api, run_jobs):
    take("limits", "metric,severity,low\nbattery,warning,12\nbattery,critical,11\n")
    take("visits", f"station,reporting,next_visit\nA0,offline,{day(100)}\n")

    def of(resource):
        run_jobs()
        own = by("resource", api("viewer").get("/api/v1/supplies/").json()["results"])[resource]
        return own["state"], own["basis"], own["runs_out"] and own["runs_out"][:10]

    return of


def test_a_stated_endurance_serves_a_station_with_no_readings(supply, person, api):
    assert supply("storage") == ("unknown", "none", None)
    take("visits", f"station,storage_days,storage_gb,storage_since\nA0,590,72,{day(-500)}\n")
    assert supply("storage") == ("falls short", "stated", day(90))
    [short] = api("viewer").get("/api/v1/supplies/?before_visit=true").json()["results"]
    assert (short["margin_days"], short["before_visit"]) == (-10, True)
    viewer = person("viewer")
    assert "last until the next visit at XX.A0" in viewer.get("/wall/").text
    for page in ("/remote/supplies/", "/stations/XX.A0/", "/trip-sheet/?stations=A0"):
        assert "72 GB in 590 days" in viewer.get(page).text
    for visit, state in {day(80): "tight", day(10): "lasts", None: "no visit"}.items():
        api().patch("/api/v1/visits/XX.A0/", {"next_visit": visit})
        assert supply("storage")[0] == state


@pytest.mark.slow
@pytest.mark.one_database
def test_readings_of_a_disk_replace_its_stated_endurance(supply):
    take("visits", f"station,storage_days,storage_gb,storage_since\nA0,590,72,{day(-500)}\n")
    send("disk_used (MB)", {-20: 36_000})
    assert supply("storage") == ("lasts", "stated", day(275))
    send("disk_used (MB)", {-10: 48_000})
    assert supply("storage") == ("falls short", "readings", day(10))
    send("disk_used (MB)", {-1: 72_000})
    assert supply("storage") == ("spent", "readings", day(-1))


def test_a_battery_runs_to_its_lowest_limit_or_its_stated_end(supply):
    send("battery", {-60: 13, -30: 13.05, -20: 12.95, -10: 13})
    assert supply("battery") == ("steady", "steady", None)
    send("battery", {n - 9: 13 - n / 16 for n in range(10)})
    assert supply("battery") == ("falls short", "trend", day(23))
    take("visits", f"station,battery_days,battery_since\nA0,100,{day(-95)}\n")
    assert supply("battery") == ("falls short", "stated", day(5))


@pytest.mark.one_database
def test_old_readings_do_not_keep_a_battery_steady(supply):
    send("battery", {-400: 13, -380: 13.05, -370: 12.95, -360: 13})
    assert supply("battery") == ("unknown", "none", None)


@pytest.mark.parametrize("step", [timedelta(minutes=7), timedelta(hours=5), timedelta(days=1)])
def test_a_supply_and_its_early_warning_have_one_date(supply, step):
    def dates():
        supply("battery")
        early_warnings.refresh()
        warned = early_warnings.warnings().values_list("expected", flat=True).first()
        return warned, Supply.objects.get(resource="battery").runs_out

    ages = [n * step / timedelta(days=1) for n in range(timedelta(days=12) // step)]
    rows = "".join(
        f"{times.iso(times.now() - timedelta(days=age))},A0,{11.6 + age / 30 + age**2 / 900}\n"
        for age in ages
    )
    take("status", f"time,station,battery\n{rows}")
    warned, runs_out = dates()
    assert warned == runs_out > times.now()
    take("visits", f"station,battery_since\nA0,{day(-7)}\n")
    later_warned, later_runs_out = dates()
    assert later_warned == later_runs_out > times.now()


def test_what_is_no_level_runs_nothing_out(supply):
    take("limits", "metric,severity,low,high\nmass_voltage,warning,-2,2\ndisk_temp,warning,,50\n")
    take("visits", "station,storage_gb\nA0,32\n")
    send("mass_voltage,disk_temp,disk_size (GB)", {-1: "-2.4,55,32"})
    assert supply("battery") == supply("storage") == ("unknown", "none", None)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("metrics", "values"),
    [
        ("disk_1_free (GB),disk_2_free (GB)", ("10,30", "0,30", "0,20")),
        ("disk1_used (%),disk2_used (%)", ("75,25", "100,25", "100,50")),
    ],
)
def test_a_second_disk_takes_over_from_a_full_one(supply, metrics, values):
    send(metrics, dict(zip((-20, -10, 0), values, strict=True)))
    assert supply("storage") == ("falls short", "readings", day(20))


@pytest.mark.one_database
def test_a_fall_that_fits_no_line_is_not_steady(supply):
    send("battery", {-300: 12.8, -200: 12.9, -100: 12.4, 0: 11.3})
    assert supply("battery") == ("falls short", "readings", day(37))
    send("disk_free (GB)", {-50: 30, -40: 30, -30: 30, -20: 10, -10: 10, 0: 10})
    assert supply("storage") == ("falls short", "readings", day(25))


@pytest.mark.slow
@pytest.mark.one_database
def test_many_readings_are_followed_by_the_hour_through_their_daily_cycle(supply):
    start = times.now() - timedelta(minutes=5 * 2000)
    rows = "".join(
        f"{times.iso(start + timedelta(minutes=5 * n))},A0,{13 - n / 2880 + (n % 288 < 144) / 5}\n"
        for n in range(2000)
    )
    take("status", f"time,station,battery\n{rows}")
    state, basis, runs_out = supply("battery")
    assert (state, basis) == ("falls short", "trend")
    assert day(12) <= runs_out <= day(14)


@pytest.mark.one_database
def test_error_counts_flags_and_solar_panels_spend_nothing(supply):
    take("limits", "metric,low,high\nflash_errors,,0\ndisk_full,,0\nsolar_voltage,5,\n")
    take("status", f"time,station,flash_errors,disk_full,solar_voltage\n{day(-1)},A0,1,no,0\n")
    assert supply("storage")[0] == supply("battery")[0] == "unknown"


def test_a_closed_station_is_dropped(supply, api, run_jobs):
    supply("battery")
    take(
        "inventory",
        "network,station,location,channel,end\nXX,A0,10,SHZ,2020-01-01\n"
        "XX,A0,20,SHZ,2020-01-01\nXX,A0,,LHZ,2020-01-01\n",
    )
    run_jobs()
    assert api("viewer").get("/api/v1/supplies/").json()["results"] == []


def hours(values):
    return [Hour(ZERO + timedelta(days=n), v, v) for n, v in sorted(values.items())]


def test_only_readings_since_the_last_renewal_count():
    old = {0: 13, 100: 12, 150: 11.5}
    assert depletion.estimate(hours(old | {151: 13}), 11, depletion.BATTERY, rising=False) is None
    found = depletion.estimate(hours(old | {151: 13, 201: 12}), 11, depletion.BATTERY, rising=False)
    assert (found.runs_out, found.days) == (ZERO + timedelta(days=251), 50)


@settings(max_examples=50)
@given(st.sets(st.integers(0, 400), min_size=2, max_size=12), st.integers(401, 2000))
def test_a_disk_that_fills_evenly_is_dated_however_it_is_sampled(days, full):
    read = hours({n: 100 * n / full for n in days})
    found = depletion.estimate(read, 100, depletion.STORAGE, rising=True)
    assert abs(found.runs_out - ZERO - timedelta(days=full)) < timedelta(minutes=1)


@settings(max_examples=50)
@given(st.dictionaries(st.integers(0, 60), st.floats(1e-9, 1e99), max_size=12))
def test_no_readings_date_the_end_before_the_last_of_them(values):
    found = depletion.estimate(hours(values), 0, depletion.BATTERY, rising=False)
    assert not (found and found.runs_out) or found.runs_out >= hours(values)[-1].time


def test_a_maintainer_enters_readings(supply, person, stored):
    send("battery (V)", {-30: 12.5})
    client, page = person("maintainer"), "/remote/readings/?station=a0"
    box = f"series-{Series.objects.get().pk}"
    assert "Was 12.5" in client.get(page).text
    for given_, words in [
        ({box: "1O.5"}, "is not a number"),
        ({}, "at least one reading"),
        ({"value-0": "3"}, "both the metric and its value"),
        ({box: "12", "metric-0": "Battery", "value-0": "12"}, "given twice"),
        ({box: "12", "time": "2999-01-01"}, "in the future"),
    ]:
        assert words in client.post(page, {"way": "radio"} | given_).text
    typed = {"way": "radio", box: "10,5 V", "metric-1": "Vault water", "value-1": "no"}
    answer = client.post(page, typed | {"note": "Snow on\r\nthe panel"}, follow=True)
    assert stored()[1:] == [("XX.A0", "battery", 10.5), ("XX.A0", "vault_water", False)]
    assert str(Alarm.objects.get().reason) in answer.text
    assert LogLine.objects.get().text == (
        "By radio, entered by maintainer: battery 10.5 V; vault_water false; Snow on the panel"
    )
    assert supply("battery")[0] == "spent"
    assert "did you mean XX.A0" in client.get("/remote/readings/?station=XX.AO").text


def test_a_visit_renews_what_it_says_and_an_old_one_undoes_nothing(supply, api):
    take("visits", f"station,next_visit,battery_days\nA0,{day(-3)},365\n")
    send("battery", {-30: 10})
    client, visit = api("maintainer"), {"station": "A0", "way": "visit", "battery_replaced": True}
    for time in (day(-1), day(-200)):
        assert client.post("/api/v1/field-readings/", visit | {"time": time}).status_code == 200
    assert supply("battery") == ("no visit", "stated", day(364))
    client.post("/api/v1/field-readings/", {"station": "A0", "way": "radio", "next_visit": day(9)})
    assert str(Station.objects.get(code="XX.A0").next_visit) == day(9)
    assert (
        client.post("/api/v1/field-readings/", visit | {"readings": {"a": []}}).status_code == 400
    )
