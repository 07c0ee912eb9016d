"""A series has one unit, limits have theirs, and a wrong one can be put right."""

import pytest

from arraycenter import times
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Change
from monitoring.alarms import unwatched
from monitoring.formats.messages import Message
from monitoring.models import Alarm, Limit, Reading, Rollup, Series
from monitoring.notifications import announcements
from monitoring.status import inbox, retention, rollups, store
from stations.models import Station
from tests.support.records import TESTER, attempt, places, take


@pytest.fixture(autouse=True)
def network(db):
    take("inventory", "network,station\nXX,A1\nXX,A2\n")


def send(*readings, station="XX.A1", hour=0):
    """Send readings of the metric v such as "13.05 V", an hour apart."""
    for step, text in enumerate(readings):
        number, _, unit = text.partition(" ")
        message = {
            "station": station,
            "time": f"2025-03-10T{hour + step:02}:00:00Z",
            "readings": {"v": float(number), "other": 1},
            "units": {"v": unit},
        }
        receipt = inbox.receive([message], TESTER)
    return receipt


def limit(cells):
    return take("limits", f"metric,low,high,unit\nv,{cells}\n")


def series(station="XX.A1"):
    return Series.objects.get(metric="v", station__code=station)


def stored(station="XX.A1"):
    own = series(station)
    return [reading.value for reading in own.readings.order_by("time")], own.unit


def breaches():
    return list(Alarm.objects.filter(source="limit").values_list("reason", flat=True))


@pytest.mark.parametrize("order", [1, -1])
def test_volts_and_millivolts_make_one_series_in_either_order(order):
    take("limits", "metric,low,high\nsupply_voltage,11,15\n")
    files = [
        "time,station,Supply voltage (V)\n2025-03-10 00:00,A1,13.05\n",
        "time,station,Supply voltage (mV)\n2025-03-10 01:00,A1,13046\n",
    ]
    first, _ = [take("status", file) for file in files[::order]]
    assert [take("status", file).unchanged for file in files] == [1, 1]
    rows = Reading.objects.order_by("time").values_list("number", "series__unit")
    assert list(rows) == [(13.05, "V"), (13.046, "V")]
    assert not Alarm.objects.exists()
    undo(first.source, TESTER, partly=True)
    assert Series.objects.get().unit == "V"


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("limits", "readings", "expected"),
    [
        ("", ["20 degC", "68 °F", "293.15 K", "21"], ([20, 20, 20, 21], "°C")),
        ("", ["1 GB", "500 MB", "1 GiB"], ([1, 0.5, 1.073741824], "GB")),
        ("", ["13046 mV", "13.05 V"], ([13046, 13050], "mV")),
        ("", ["13.05", "12.1 V"], ([13.05, 12.1], "V")),
        ("", ["13.05", "13046 mV"], ([13.05, 13.046], "V")),
        ("", ["13050", "13046 mV"], ([13050, 13046], "mV")),
        ("", ["20", "70 °F"], ([20, 21.1111111111], "°C")),
        (",60,s", ["2.5", "40000 ms"], ([2.5, 40], "s")),
        # A fault must not pass for another unit.
        ("0,60,", ["900 ms"], ([900], "ms")),
        ("40,160,", ["500 mA"], ([500], "mA")),
        ("", ["5 widgets", "6 widgets"], ([5, 6], "widgets")),
    ],
)
def test_readings_are_kept_in_the_unit_that_keeps_their_meaning(limits, readings, expected):
    if limits:
        limit(limits)
    send(*readings)
    assert stored() == expected


@pytest.mark.one_database
@pytest.mark.parametrize("unit", ["A", "MV", "counts", "widgets"])
def test_a_reading_in_a_unit_of_something_else_is_dropped_alone(unit):
    send("13 V", f"5 {unit}")
    assert stored() == ([13], "V")
    assert Reading.objects.filter(series__metric="other").count() == 2


def test_a_file_with_a_unit_of_something_else_is_refused_at_its_row():
    send("13 V")
    outcome = attempt("status", "time,station,v (A)\n2025-03-11,A1,5\n")
    assert outcome.refused
    assert outcome.problems[0].line == 2
    assert "v is kept in V, and A can't be converted to V" in outcome.problems[0].cause


def test_a_long_table_has_a_column_of_units():
    take("status", "time,station,metric,value,unit\n2025-03-10,A1,v,2,s\n2025-03-11,A1,v,5,ms\n")
    assert stored() == ([2, 0.005], "s")


def test_extremes_are_converted_too():
    send("13 V")
    time = times.parse_time("2025-03-11")
    message = Message("XX.A1", time, {"v": 13e3}, {"v": "mV"}, {"v": (9e3, 14e3, 60)})
    store.store([(Station.objects.get(code="XX.A1").pk, message)], TESTER)
    assert (series().latest.low, series().latest.high) == (9, 14)


def test_a_limit_without_a_unit_means_the_same_at_every_station():
    limit(",60,")
    send("2 s")
    send("2500 ms", station="XX.A2")
    assert stored("XX.A2") == ([2.5], "s")


def test_a_limit_and_its_hysteresis_are_converted_for_each_series(api, person):
    take("limits", "metric,High (°C),hysteresis\nv,40,5\n")
    send("104 °F", "105 °F", "96 °F", "95 °F")
    send("41 °C", station="XX.A2")
    assert sorted(breaches()) == ["v 105 °F, above 104 °F", "v 41 °C, above 40 °C"]
    assert Alarm.objects.get(station__code="XX.A1").closed.hour == 3
    plot = person("viewer").get("/stations/XX.A1/plot/?metric=v").json()
    assert plot["layout"]["shapes"][-1]["y0"] == 104

    client = api("operator")
    changed = client.patch(f"/api/v1/limits/{Limit.objects.get().pk}/", {"unit": "degF"}).json()
    assert list(changed.items())[-1] == ("unit", "°F")
    assert Alarm.objects.filter(closed=None).count() == 2


def test_a_limit_with_two_units_is_refused():
    outcome = attempt("limits", "metric,low (mV),high (V)\nv,11000,15\n")
    assert places(outcome) == [(2, "unit")]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_limit_in_a_unit_of_something_else_judges_nothing_and_says_so(api, person):
    send("80 %")
    remark = "is in V, so it can't judge the readings in % of XX.A1"
    assert remark in limit("11,15,V").warnings[0]
    assert breaches() == []
    assert "XX.A1" in unwatched.unwatched_stations()
    viewer = person("viewer")
    assert "judge the readings in % of XX.A1" in viewer.get("/alarms/limits/").text
    assert "The limit on v is in V" in viewer.get("/stations/XX.A1/").text
    assert Alarm.objects.get(closed=None).source == "unjudged"
    correct(api("operator"), action="relabel", unit="V")
    assert Alarm.objects.get(closed=None).reason == "v 80 V, above 15 V"


def test_a_limit_without_a_unit_for_series_in_several_is_pointed_out():
    send("13 V")
    send("13000 mV", station="XX.A2")
    assert "judges readings in V and mV by the same numbers" in limit("11,,").warnings[0]


def correct(client, **asked):
    return client.post(f"/api/v1/series/{series().pk}/unit/", asked)


def test_a_wrong_label_is_put_right_after_a_preview(api, told):
    limit("11,15,V")
    send("13046 V", "9000 V", "13000 V")
    client = api("operator")
    preview = correct(client, action="relabel", unit="mV", dry_run=True).json()
    assert preview["before"]["open_alarm"] == "v 13046 V, above 15 V"
    assert (preview["readings"], preview["after"]["open_alarm"]) == (3, "")
    assert stored()[1] == "V"

    assert correct(client, action="relabel", unit="mV").json() == preview
    announcements.announce()
    assert stored() == ([13046, 9000, 13000], "mV")
    assert (breaches(), told()) == (["v 9000 mV, below 11000 mV"], [])
    entry = Change.objects.get(model="monitoring.series")
    assert (entry.before, entry.after) == ({"unit": "V"}, {"unit": "mV"})
    assert (entry.actor, entry.label) == ("token operator", "XX.A1 v: 3 readings relabelled")


def test_a_history_that_was_relabelled_is_mended_by_its_period_and_then_converted(api):
    # This is what release 0.2.0 made of volts that were followed by millivolts.
    send("13.05 mV", "13.1 mV", "13046 mV")
    limit("11,15,")
    rollups.roll_up()
    client = api("operator")
    correct(client, action="relabel", unit="V", to="2025-03-10T01:30:00Z")
    assert stored() == ([13050, 13100, 13046], "mV")
    correct(client, action="convert", unit="V")
    assert stored() == ([13.05, 13.1, 13.046], "V")
    assert breaches() == []
    rollups.roll_up()
    day = Rollup.objects.get(series=series(), seconds=rollups.DAY)
    assert (day.count, day.low, day.high) == pytest.approx((3, 13.046, 13.1))


@pytest.mark.one_database
def test_summaries_that_outlive_their_readings_are_converted(api):
    send("32 °F", "212 °F")
    rollups.roll_up()
    retention.set_days(31, TESTER)
    retention.purge()
    correct(api("operator"), action="convert", unit="°C")
    day = Rollup.objects.get(series=series(), seconds=rollups.DAY)
    assert (day.low, day.mean, day.high) == pytest.approx((0, 50, 100))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"action": "convert", "unit": "A"}, "can't be converted"),
        ({"action": "convert", "unit": "volts"}, "already"),
        ({"action": "convert", "unit": "mV", "to": "2026-01-01"}, "only the whole"),
        ({"action": "relabel", "unit": "mV", "to": "2020-01-01"}, "no number in this period"),
    ],
)
def test_a_correction_that_cannot_work_is_refused(api, asked, words):
    send("13 V")
    response = correct(api("operator"), **asked)
    assert response.status_code == 400
    assert words in response.text
    assert stored() == ([13], "V")


@pytest.mark.slow
@pytest.mark.one_database
def test_the_page_applies_only_what_it_has_previewed(person):
    send("13046 mV")
    operator, address = person("operator"), f"/status/series/{series().pk}/unit/"
    assert address in operator.get("/stations/XX.A1/").text
    form = {"action": "convert", "unit": "V"}
    page = operator.post(address, form)
    assert "13.046 V" in page.text
    form["previewed"] = page.context["previewed"]
    assert operator.post(address, form | {"unit": "kV"}).status_code == 200
    assert stored() == ([13046], "mV")
    assert operator.post(address, form).status_code == 302
    assert stored() == ([13.046], "V")
    assert person("viewer").post(address, form).status_code == 403
