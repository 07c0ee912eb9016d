"""A station's plots, and the early warnings drawn from the same readings."""

import math
from datetime import timedelta

import pytest

from arraycenter import times
from dashboard import early_warnings, tasks
from monitoring.models import Alarm, Contact, Limit, Reading
from stations.models import Station
from tests.support.records import take

pytestmark = pytest.mark.usefixtures("array")


def send(station, days, **metrics):
    """A reading an hour up to now. Each metric is a function of days from now."""
    now = times.now()
    rows = [
        ",".join(
            [times.iso(now - timedelta(hours=age)), station]
            + [str(value(-age / 24)) for value in metrics.values()]
        )
        for age in range(days * 24)
    ]
    take("status", "\n".join([",".join(["time", "station", *metrics]), *rows]))


def plot(client, metric, **query):
    spec = client.get("/stations/XX.A0/plot/", {"metric": metric, **query}).json()
    return {trace["name"]: trace for trace in spec["data"]}, spec["layout"]


def test_every_metric_is_plotted_whatever_its_kind(person):
    send("A0", 1, volts=lambda d: 12.5, door=lambda d: d < -0.5, mode=lambda d: "<b>idle")
    client = person("viewer")
    assert [m for m, _ in client.get("/stations/XX.A0/").context["plots"]] == [
        "door",
        "mode",
        "volts",
    ]
    assert set(plot(client, "volts")[0]["value"]["y"]) == {12.5}
    assert set(plot(client, "door")[0]["value"]["y"]) == {0, 1}
    assert set(plot(client, "mode")[0]["value"]["y"]) == {"&lt;b&gt;idle"}


@pytest.mark.one_database
def test_limits_alarms_and_work_orders_are_marked(person):
    send("A0", 1, volts=lambda d: 12.5)
    Limit.objects.create(metric="volts", low=11.5, severity="critical")
    earlier = times.now() - timedelta(hours=2)
    take("work-orders", f"opened,station,title\n{times.iso(earlier)},A0,Charger\n")
    station, both = Station.objects.get(code="XX.A0"), {"severity": "warning", "worst": "warning"}
    own, _ = (
        Alarm.objects.create(station=station, metric=metric, opened=earlier, **both)
        for metric in ("volts", "other")
    )
    traces, layout = plot(person(), "volts")
    assert [shape["y0"] for shape in layout["shapes"] if "label" in shape] == [11.5]
    assert traces["alarms"]["customdata"] == [own.get_absolute_url()]
    assert "Charger" in traces["work orders"]["hovertext"][0]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_long_range_keeps_a_spike_of_one_reading(person, run_jobs):
    send("A0", 70, volts=lambda d: 3 if d == -20 else 12.5)
    run_jobs()
    traces, _ = plot(person(), "volts", last="10y")
    assert len(traces["value"]["y"]) < 100
    assert min(filter(None, traces["extremes"]["y"])) == 3


def test_a_silence_breaks_the_line_and_old_status_is_still_shown(person):
    hours = [1, 2, 3, 4, 20, 21, 22]
    take("status", "time,station,v\n" + "".join(f"1973-01-01 {h}:00,A0,{h}\n" for h in hours))
    assert plot(person(), "v")[0]["value"]["y"] == [1, 2, 3, 4, None, 20, 21, 22]


@pytest.mark.one_database
def test_a_bad_range_is_explained_and_the_page_still_stands(person):
    send("A0", 1, volts=lambda d: 12.5)
    client = person()
    page = client.get("/stations/XX.A0/?from=soon")
    assert (page.status_code, "is not a time" in page.text) == (200, True)
    assert client.get("/stations/XX.A0/plot/?metric=volts&last=ever").status_code == 400
    assert client.get("/stations/XX.A0/plot/?metric=none").status_code == 404


@pytest.mark.slow
def test_only_real_trends_are_warned_of(person, api, run_jobs):
    Limit.objects.all().delete()
    limit = Limit.objects.create(metric="battery_voltage", low=11.5)
    send(
        "A0",
        8,
        battery_voltage=lambda d: 12.5 - 0.1 * d,
        storage_free=lambda d: 60 - 2 * d,
        temperature=lambda d: 5 - d,
    )
    send("B1", 8, battery_voltage=lambda d: 12.8 + math.sin(2 * math.pi * (d + 0.5)))
    run_jobs()

    def days_left():
        return {
            (w["station"], w["metric"]): (times.parse_time(w["expected"]) - times.now())
            / timedelta(1)
            for w in api("viewer").get("/api/v1/early-warnings/").json()["results"]
        }

    battery, storage = ("XX.A0", "battery_voltage"), ("XX.A0", "storage_free")
    assert days_left() == pytest.approx({battery: 10, storage: 30}, abs=0.5)
    client, date = person(), f"{early_warnings.warnings()[0].expected:%Y-%m-%d}"
    assert all(date in client.get(p).text for p in ("/", "/stations/XX.A0/", "/early-warnings/"))
    limit.low = 12
    limit.save()
    tasks.refresh_outlooks_regularly.run()
    assert days_left()[battery] == pytest.approx(5, abs=0.5)
    Limit.objects.create(metric="battery_voltage", low=11, severity="critical")
    tasks.refresh_outlooks_regularly.run()
    Reading.objects.filter(
        series__metric="battery_voltage", time=Contact.objects.get(station__code="XX.A0").heard
    ).update(number=11.9)
    assert battery not in days_left()
    tasks.refresh_outlooks_regularly.run()
    assert days_left()[battery] == pytest.approx(15, abs=0.5)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("supply_voltage", (False, [20])),
        ("Vbatt", (False, [20])),
        ("free_storage_gb", (False, [20, 0])),
        ("disk_used_pct", (True, [90])),
        ("battery_temperature", (False, [])),
        ("mass_position", (False, [])),
    ],
)
def test_a_metric_is_followed_by_its_name(metric, expected):
    assert early_warnings.goal(metric, [Limit(low=20, high=90)]) == expected


def test_one_word_among_numbers_does_not_hide_them(person):
    take("status", "time,station,v\n1973-01-01 01:00,A0,12\n1973-01-01 02:00,A0,fault\n")
    assert plot(person(), "v")[0]["value"]["y"] == [12]
