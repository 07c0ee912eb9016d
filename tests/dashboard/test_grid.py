from datetime import timedelta

import pytest

from arraycenter import glossary, times
from dashboard import availability_snapshot, state_grid, station_states
from dashboard.grid_cells import aspect_of
from monitoring.models import Alarm, Limit
from quality.models import CheckResult
from stations.models import Channel, Station
from tests.support.records import take


def cells(code="XX.A0"):
    healths = station_states.assess(Station.objects.filter(code=code))
    return state_grid.rows(healths, availability_snapshot.current())[0].cells


def shown(aspect):
    cell = cells()[aspect]
    return cell.state, cell.text


def send(**readings):
    values = ",".join(map(str, readings.values()))
    take("status", f"time,station,{','.join(readings)}\n{times.iso(times.now())},A0,{values}\n")


@pytest.mark.parametrize(
    ("aspect", "metrics"),
    [
        ("power", "supply_voltage BattV powerSupply/voltage system/current state_of_charge"),
        ("timing", "clock_quality gps_lock timing/timeError numberOfSatellites"),
        ("masses", "mass_position_u massVoltage1 digitizer/sensor/soh/voltage#_1 VMZ"),
        ("latency", "latency data_latency data_behind"),
        (None, "battery_temperature gps_latitude storage_free biomass uptime signal_power"),
    ],
)
def test_a_metric_finds_its_column(aspect, metrics):
    assert {aspect_of(metric) for metric in metrics.split()} == {aspect}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_cell_is_green_only_while_a_limit_judges_a_recent_reading(array, later):
    assert {cell.state for cell in cells().values()} == {"unknown"}
    send(battery_voltage=12.5, solar_current=2)
    assert shown("power") == ("unknown", "12.5")
    assert cells()["power"].reason == "No limit: Battery voltage"
    take("limits", "metric,low,samples\nbattery_voltage,11,2\n")
    assert shown("power") == ("good", "12.5")
    later(minutes=1)
    send(battery_voltage=10)
    assert shown("power") == ("warning", "10")
    later(minutes=2)
    send(battery_voltage=9)
    assert cells()["power"].url == Alarm.objects.get().get_absolute_url()
    later(minutes=3)
    send(battery_voltage=12)
    assert shown("power") == ("good", "12")
    later(days=2)
    assert shown("power") == ("unknown", "12")


@pytest.mark.one_database
def test_the_farthest_mass_is_shown_and_one_that_stops_takes_the_green(array, later):
    take("limits", "metric,low,high\nmass_u,-2,2\nmass_v,-2,2\n")
    send(mass_u=0.5, mass_v=-1.5)
    assert shown("masses") == ("good", "-1.5")
    later(days=2)
    send(mass_u=0.5)
    assert shown("masses") == ("unknown", "-1.5")


@pytest.mark.slow
def test_tests_defects_and_interruptions_speak_where_no_status_does(array, later, person, api):
    now = times.iso(times.now() - timedelta(hours=1))
    take("tolerances", "profile,quantity,low,high,unit\nLP,mass_position,-1400,1400,um\n")
    take("calibrations", f"time,channel,mass_position (um)\n{now},A0..LHZ,300\n")
    take("calibrations", f"time,channel,sensitivity,unit\n{now},A0.10.SHZ,5,mV/nm\n")
    channel = Channel.objects.get(code="XX.A0..LHZ")
    CheckResult.objects.create(channel=channel, quantity="clock", time=now, verdict="passed")
    assert shown("masses") == ("good", "300 µm")
    assert [cells()[aspect].state for aspect in ("timing", "data")] == ["good", "warning"]
    take("interruptions", f"station,start,cause\nA0,{now},power\n")
    assert cells()["data"].state == "critical"
    client = person("viewer")
    page = client.get("/states/?view=grid").text
    assert "300 µm" in page
    assert 'name="view" value="grid"' in page
    assert {client.get(cell.url).status_code for cell in cells().values()} == {200}
    masses = api("viewer").get("/api/v1/states/").json()["results"][0]["grid"]["masses"]
    assert (masses["metric"], masses["value"], masses["unit"]) == ("mass_position", 300, "um")
    later(days=40)
    assert [cells()[aspect].state for aspect in ("masses", "timing")] == ["unknown"] * 2


@pytest.mark.one_database
def test_the_list_of_stations_has_their_states_and_its_export_has_not(array, person):
    take("interruptions", "station,start,cause\nB1,1973-01-01,power\n")
    client = person("viewer")
    assert '<span class="badge critical">down</span>' in client.get("/stations/").text
    assert "state" not in client.get("/stations/?format=csv").text


def test_people_read_names_and_signs_and_programs_get_what_is_stored(array, person):
    take("tolerances", "profile,quantity,low,high,unit\nLP,mass_position,-1400,1400,um\n")
    take("calibrations", "time,channel,mass_position (um)\n2020-01-01,A0..LHZ,300\n")
    client = person("viewer")
    page = client.get("/calibrations/").text
    assert ">Mass position<" in page
    assert ">µm<" in page
    exported = client.get("/calibrations/?format=csv").text
    assert ",mass_position," in exported
    assert ",um," in exported
    names = ("gps_lock", "mass_position_u", "vBatt", "_")
    assert [*map(glossary.quantity_name, names)] == ["GPS lock", "Mass position U", "vBatt", "_"]
    assert [*map(glossary.unit_name, ("mV/um", "days", ""))] == ["mV/µm", "days", ""]


def test_a_limit_takes_a_metric_as_pages_show_it(array, person):
    send(battery_voltage=12.5)
    form = {"metric": "Battery voltage", "severity": "warning", "low": 11}
    person("admin").post("/alarms/limits/new/", form | {"hysteresis": 0, "samples": 1})
    assert Limit.objects.get().metric == "battery_voltage"
    page = person("viewer").get("/stations/XX.A0/", {"metrics": "Battery voltage"})
    assert [metric for metric, _ in page.context["plots"]] == ["battery_voltage"]
