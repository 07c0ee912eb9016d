import io
import json
from datetime import UTC, datetime

import pytest
from django.core.management import call_command

from arraycenter.errors import Refusal
from arraycenter.models import Change
from monitoring.models import Defect
from quality import sensor_checks
from quality.events.analysis.simulation import miniseed
from quality.models import CheckResult, Detection, Finding, Quake, QuakeBearings
from quality.orientation.analysis import simulation
from quality.orientation.analysis.earthquakes import Earthquake
from stations.models import Channel, Epoch
from tests.support.records import TESTER, report, take
from waveforms import spans
from waveforms.archive import scan

pytestmark = pytest.mark.django_db

HERE = 46.0, -107.0
START = datetime(2025, 3, 1, 10, tzinfo=UTC).timestamp()
PLACES = [(16, -98), (52, -170), (35, -40)]
PAGE = "/stations/XX.A/channel-status/"


def quakes(count):
    return [Earthquake(START + n * 86400, *PLACES[n % 3], 20, 6.5) for n in range(count)]


def catalogue(count):
    rows = [
        f"{spans.from_seconds(q.time):%FT%TZ},{q.latitude},{q.longitude}" for q in quakes(count)
    ]
    return "\n".join(["time,latitude,longitude", *rows])


def inventory(*locations):
    channels = "".join(
        f'<Channel locationCode="{location}" code="LH{letter}" startDate="2025-01-01">'
        "<SampleRate>1</SampleRate><Response><InstrumentSensitivity><Value>1e9</Value>"
        "<InputUnits><Name>m/s</Name></InputUnits></InstrumentSensitivity></Response></Channel>"
        for location in locations
        for letter in "ZNE"
    )
    return (
        '<FDSNStationXML><Network code="XX"><Station code="A"><Latitude>46</Latitude>'
        f"<Longitude>-107</Longitude>{channels}</Station></Network></FDSNStationXML>"
    )


def write(folder, turns, location="00", vertical=1):
    """Record an earthquake a day, with the sensor turned by each of these angles."""
    for number, (quake, turn) in enumerate(zip(quakes(len(turns)), turns, strict=True)):
        ground = simulation.ground(HERE, (quake.time - 300, quake.time + 2700), [quake])
        parts = (("Z", None, vertical), ("N", turn, 1), ("E", turn + 90, 1))
        elements = [ground.record(f"XX.A.{location}.LH{name}", *rest) for name, *rest in parts]
        content = b"".join(record for element in elements for record in miniseed(element))
        (folder / f"{location}-{number}.mseed").write_bytes(content)


@pytest.fixture
def check(tmp_path, run_jobs, monkeypatch):
    """Scans the folder and runs what that queues, without the noise checks and event checks."""
    monkeypatch.setattr("quality.noise.schedule.start", lambda: None)
    monkeypatch.setattr("quality.events.catalogue.check_quakes", lambda quakes: None)

    def run(*locations, earthquakes=0):
        take("inventory", inventory(*locations))
        scan.scan([tmp_path], scan.ScanOptions(), TESTER)
        run_jobs()
        if earthquakes:
            take("events", catalogue(earthquakes))
            run_jobs()

    return run


def defects():
    return sorted(Defect.objects.filter(closed=None).values_list("channel__code", "quantity"))


@pytest.mark.slow
def test_a_turned_sensor_is_a_defect_until_its_azimuth_is_accepted(check, tmp_path, person, api):
    write(tmp_path, [40] * 3)
    check("00", earthquakes=3)
    assert defects() == [("XX.A.00.LHE", "orientation"), ("XX.A.00.LHN", "orientation")]
    listed = report("defective-channels", "2025-03-01", "2025-03-08")["defects"]
    assert [row["quantity"] for row in listed] == ["orientation"] * 2
    (sensor,) = api("viewer").get("/api/v1/orientations/?station=XX.A").json()["results"]
    assert (sensor["fault"], sensor["azimuth_deg"]) == ("turned", pytest.approx(40, abs=2))
    offered = sensor["offer"]["azimuth_deg"]
    assert f"Accept {offered}°" in person("operator").get(PAGE).text
    assert "Accept" not in person("viewer").get(PAGE).text
    address, operator = f"/api/v1/orientations/{sensor['id']}/accept/", api("operator")
    assert operator.post(address, {"azimuth_deg": offered + 5}).status_code == 400
    answer = operator.post(address, {"azimuth_deg": offered}).json()
    assert (answer["verdict"], answer["stated_deg"], answer["offer"]) == ("passed", offered, None)
    assert Epoch.objects.get(channel__code="XX.A.00.LHE").azimuth == offered + 90
    assert Change.objects.filter(actor__contains="operator", model="stations.epoch").count() == 2
    assert (defects(), Finding.objects.count()) == ([], 0)


@pytest.mark.slow
def test_a_sensor_that_was_turned_gets_a_new_epoch(check, tmp_path, person):
    write(tmp_path, [0, 0, 0, 60, 60, 60])
    check("00", earthquakes=6)
    turned = spans.from_seconds(quakes(4)[3].time)
    assert set(Defect.objects.values_list("opened", flat=True)) == {turned}
    client = person("operator")
    offered = client.get(PAGE).context["sensors"][0].offer.azimuth
    client.post("/channels/XX.A.00.LHN/azimuth/accept/", {"azimuth_deg": offered})
    epochs = Epoch.objects.filter(channel__code="XX.A.00.LHN")
    assert list(epochs.values_list("end", "azimuth")) == [(turned, None), (None, offered)]
    assert defects() == []


@pytest.mark.slow
def test_a_half_turn_waits_for_word_of_the_vertical(check, tmp_path, run_jobs, person):
    def with_polarity(verdict):
        detection.results.update_or_create(
            channel="XX.A.00.LHZ", defaults={"polarity_verdict": verdict}
        )
        sensor_checks.start()
        run_jobs()
        return set(Finding.objects.filter(quantity="orientation").values_list("state", flat=True))

    write(tmp_path, [0] * 3, vertical=-1)
    check("00", earthquakes=3)
    detection = Detection.objects.create(time=spans.from_seconds(START + 400), group="XX")
    assert with_polarity("unknown") == {"suspicion"}
    assert with_polarity("passed") == {"defective"}
    assert with_polarity("failed") == set()
    assert "Accept" not in person("operator").get(PAGE).text


def test_a_withdrawn_earthquake_takes_its_results_along(check, tmp_path, run_jobs):
    write(tmp_path, [40] * 2)
    check("00", earthquakes=2)
    assert defects()
    Quake.objects.all().delete()
    sensor_checks.start()
    run_jobs()
    assert (QuakeBearings.objects.count(), CheckResult.objects.count(), defects()) == (0, 0, [])


@pytest.mark.slow
def test_a_pair_names_both_until_a_third_sensor_comes(check, tmp_path, person, api):
    write(tmp_path, [0, 0])
    write(tmp_path, [0, 0], "10", vertical=2)
    check("00", "10")
    assert defects() == []
    words = Finding.objects.get(channel__code="XX.A.10.LHZ", state="suspicion").words
    assert words.startswith("XX.A.10.LHZ reads 2 times XX.A.00.LHZ")
    assert "Either may be at fault" in person("viewer").get(PAGE).text
    day = api("viewer").get("/api/v1/sensor-comparisons/?station=XX.A").json()["results"][0]
    assert day["comparisons"][-1]["gain"] == pytest.approx(2, abs=0.02)
    write(tmp_path, [0, 0], "20")
    check("00", "10", "20")
    assert defects() == [("XX.A.10.LHZ", "relative_gain")]
    assert Finding.objects.count() == 1


def test_logged_work_is_not_compared(check, tmp_path):
    write(tmp_path, [0])
    write(tmp_path, [0], "10", vertical=2)
    take("inventory", inventory("00", "10"))
    take("interruptions", "station,start,end,cause\nXX.A,2025-03-01,2025-03-02,calibration")
    check("00", "10")
    assert Channel.objects.count() == 6
    assert not CheckResult.objects.exists()


def command(*words):
    out, err = io.StringIO(), io.StringIO()
    call_command("check_orientation", *map(str, words), stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


def test_the_command_reads_a_folder_and_names_what_is_wrong_with_its_input(tmp_path):
    write(tmp_path, [300] * 2)
    (tmp_path / "inventory.xml").write_text(inventory("00"))
    (tmp_path / "events.csv").write_text(catalogue(2))
    options = "--inventory", tmp_path / "inventory.xml", "--events", tmp_path / "events.csv"
    printed, warned = command(tmp_path, *options)
    assert "anticlockwise" in printed
    assert "hold no miniSEED are left out: 2" in warned
    with pytest.raises(Refusal, match=r"events\.csv holds no miniSEED"):
        command(tmp_path / "events.csv", *options)
    (tmp_path / "events.csv").write_text("time,latitude,longitude\n2025-03-01,95,0")
    with pytest.raises(Refusal, match=r"events\.csv: .*line 2.*latitude"):
        command(tmp_path, *options)


def measured(field, name, data):
    options = (
        "--inventory",
        field / f"{name}-inventory.xml",
        "--events",
        field / f"{name}-events.xml",
    )
    return json.loads(command(field / data, *options, "--format", "json")[0])["sensors"]


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.field
def test_real_sensors_point_as_stated(field):
    (pb01,) = measured(field, "orientation/pb01", "orientation/pb01-data.mseed")
    assert (pb01["channel"], pb01["verdict"]) == ("CX.PB01..BHN", "passed")
    assert abs((pb01["azimuth_deg"] + 180) % 360 - 180) < 5
    rhine = measured(field, "regional/rhine", "regional/rhine-data.mseed")
    assert [sensor["verdict"] != "failed" for sensor in rhine] == [True] * 5


@pytest.mark.field
def test_one_earthquake_orients_a_borehole_sensor(field, tmp_path):
    events = tmp_path / "events.csv"
    events.write_text("time,latitude,longitude\n2025-05-02T12:58:26,-56.8,-68.1")
    options = "--inventory", field / "orientation/IU.ANMO.00.BH.xml", "--events", events
    printed, _ = command(*field.glob("orientation/IU.ANMO*.122"), *options, "--format", "json")
    (anmo,) = json.loads(printed)["sensors"]
    assert (anmo["verdict"], anmo["azimuth_deg"]) == ("passed", pytest.approx(156.1, abs=5))
