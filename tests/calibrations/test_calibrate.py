"""From recordings to judged results, by the command, the upload and the API."""

import io
import json
from datetime import timedelta
from importlib import import_module

import numpy as np
import obspy
import pytest
from django.apps import apps
from django.core.management import call_command

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Change
from calibrations import derived_results, response_files, tolerance_checks
from calibrations.analysis import simulation
from calibrations.analysis.simulation import Sensor
from calibrations.models import Analysis, Result
from monitoring.interruptions import log
from monitoring.models import Defect, Interruption
from stations.models import Station
from tests.calibrations.bench import START, padded
from tests.support.records import TESTER, take

TESP = padded(simulation.sine(1, 60, 20), 10)
# With LASA's constants, a gain of 1 at 1 Hz is 0.15485 × 12.7² mV/nm.
UNIT_GAIN = 24.976


@pytest.fixture
def record(tmp_path):
    def write(gain=0.8, day=0, drive=TESP, decibels=30, channels=("XX.A0.10.SHZ",)):
        chance, start = np.random.default_rng(day), START + 86400 * day
        output = Sensor(gain=gain).output(drive, 20)
        paths = [tmp_path / f"{name}-{day}" for name in ("drive", "sensor")]
        paths[0].write_bytes(simulation.miniseed("XX.A0..SCZ", start, 20, drive))
        paths[1].write_bytes(
            b"".join(
                simulation.miniseed(code, start, 20, simulation.noisy(output, decibels, chance))
                for code in channels
            )
        )
        return paths

    return write


@pytest.fixture
def coil(array):
    take("profiles", "profile,mass_kg,motor_constant,amps_per_volt\nSP,0.825,0.0326,4e-5\n")


def calibrate(paths, *options, method="sine", form="json"):
    out = io.StringIO()
    drive, sensor = map(str, paths)
    arguments = [method, "--drive", drive, "--sensor", sensor, "--format", form, *options]
    call_command("calibrate", *arguments, stdout=out)
    return json.loads(out.getvalue()) if form == "json" else out.getvalue()


def test_the_command_works_on_plain_files_with_an_empty_database(db, record):
    found = calibrate(record())
    assert [found[key] for key in ("period_s", "gain")] == pytest.approx([1, 0.8], rel=0.005)
    assert (abs(found["phase_deg"]) < 0.5, found["results"], found["other_runs"]) == (True, [], [])
    assert "not in the inventory" in calibrate(record(), form="text")
    found = calibrate(record(drive=padded(simulation.prbs(), 5)), method="prbs")
    assert {"frequency_hz", "gain", "phase_deg", "coherence"} <= found["response"][0].keys()
    assert [found["corner_period_s"], found["damping"]] == pytest.approx([1, 0.7], abs=0.01)


def test_bad_input_is_refused_with_its_cause(db, record, tmp_path):
    (text := tmp_path / "notes.txt").write_text("not a recording\n" * 50)
    drive, sensor = record()
    for paths, options, cause in [
        ((drive, text), [], "notes.txt holds no miniSEED"),
        ((drive, tmp_path / "lost"), [], "no such file"),
        ((drive, record(day=1)[1]), [], "at the same time"),
        ((drive, sensor), ["--start", "soon"], "In --start"),
        ((drive, sensor), ["--start", "1973-06-26", "--end", "1973-06-25"], "after the start"),
        ((drive, sensor), ["--start", "1999-01-01"], "within the times given"),
        ((drive, sensor), ["--response", str(text)], "RESP|response"),
    ]:
        with pytest.raises(Refusal, match=cause):
            calibrate(paths, *options)
    assert not Analysis.objects.exists()


def test_the_coil_gives_a_judged_sensitivity_and_poor_signals_leave_defects_alone(coil, record):
    [result] = calibrate(record(0.5))["results"]
    assert result["value"] == pytest.approx(0.5 * UNIT_GAIN, rel=0.005)
    assert (result["unit"], result["verdict"]) == ("mV/nm", "outside")
    poor = calibrate(record(0.8, day=7, decibels=-20))
    assert (poor["conclusive"], poor["gain"], poor["results"]) == (False, None, [])
    assert Defect.objects.get().closed is None
    calibrate(record(0.8, day=14))
    assert Defect.objects.get().closed.day == 9
    logged = Interruption.objects.filter(cause="calibration", channel__code="XX.A0.10.SHZ")
    assert [round(entry.hours * 3600) for entry in logged] == [60, 60, 60]


def test_analysing_again_adds_nothing_and_a_voided_result_stays_voided(coil, record):
    paths = record(0.5, channels=["XX.A0.10.SHZ", "XX.A0.20.SHZ"])
    calibrate(paths, "--dry-run")
    assert (Analysis.objects.count(), Interruption.objects.count()) == (0, 0)
    assert len(calibrate(paths)["other_runs"]) == 1
    tolerance_checks.void(Result.objects.get(channel__code="XX.A0.10.SHZ"), "Wrong cable", TESTER)
    again = calibrate(paths, "--start", "1973-06-25T15:00:20")
    assert again["results"][0]["verdict"] == "voided"
    assert [model.objects.count() for model in (Analysis, Result, Defect)] == [2, 1, 1]
    assert Interruption.objects.values_list("system", "channel").get() == ("SP", None)


def test_many_interruptions_are_logged_in_a_few_queries_or_not_at_all(
    array, django_assert_max_num_queries
):
    station, start = Station.objects.first(), times.parse_time("1973-01-01")

    def entries(days):
        return [Interruption(station=station, start=start + timedelta(days=n)) for n in days]

    with django_assert_max_num_queries(12):
        log.save_all(entries(range(60)), TESTER)
    for days in ([70, 59], [70, 70]):
        with pytest.raises(Refusal, match="already has an entry"):
            log.save_all(entries(days), TESTER)
    noted = Change.objects.filter(model="monitoring.interruption").values_list("key", flat=True)
    assert sorted(map(int, noted)) == sorted(Interruption.objects.values_list("pk", flat=True))
    assert len(noted) == 60


@pytest.mark.one_database
def test_an_entry_of_no_length_at_the_same_moment_does_not_refuse_the_analysis(coil, record):
    paths = record()
    start = calibrate(paths, "--dry-run")["start"]
    row = f"XX.A0,10.SHZ,{start},{start},calibration"
    take("interruptions", f"station,channel,start,end,cause\n{row}\n")
    assert calibrate(paths)["results"][0]["verdict"] == "within"


@pytest.mark.one_database
def test_a_gain_is_judged_only_at_the_period_of_its_tolerance_and_in_its_unit(coil, record):
    take("tolerances", "profile,quantity,low,high,unit,period_s\nSP,sensitivity,1,2,V/(um/s),2\n")
    assert "at 2 s only" in calibrate(record())["notes"][0]
    [result] = calibrate(record(1, day=1, drive=padded(simulation.sine(2, 40, 20), 10)))["results"]
    volts_per_um = UNIT_GAIN / 4 * abs(Sensor().response(0.5))
    assert result["value"] == pytest.approx(volts_per_um / np.pi, rel=0.005)


def test_without_constants_gain_is_judged_against_the_accepted_baseline(array, record, api):
    for day, gain in enumerate([0.5, 0.8, 0.82, 0.7]):
        assert calibrate(record(gain, day))["results"] == []
    path = f"/api/v1/calibration-analyses/{Analysis.objects.order_by('start')[1].pk}/accept/"
    assert api("viewer").post(path).status_code == 403
    assert api("operator").post(path).json()["baseline"]
    assert calibrate(record(-0.8, 4))["polarity"] == "reversed"
    changes = Result.objects.order_by("time").values_list("value", flat=True)
    assert list(changes) == pytest.approx([0, 2.5, -12.5, 0], abs=0.5)
    assert Defect.objects.values_list("quantity", "opened__day", "closed__day").get() == (
        "gain_change",
        28,
        29,
    )
    assert (
        len(api().get("/api/v1/calibration-trends/?from=1973-06-01&to=1973-07-09").json()["weeks"])
        == 1
    )


def test_an_upload_is_analysed_by_a_job_and_leads_to_its_plots(array, record, person, run_jobs):
    take("tolerances", "profile,quantity,low,high\nSP,damping,0.75,0.8\n")
    drive, sensor = record(drive=padded(np.ones(200), 10))
    client = person("operator")
    with drive.open("rb") as x, sensor.open("rb") as y:
        sent = client.post(
            "/calibrations/recordings/new/", {"method": "step", "drive": x, "sensor": y}
        )
    assert "Waiting for a worker" in client.get(sent.url).text
    run_jobs()
    page = client.get(sent.url, follow=True)
    assert [figure.title for figure in page.context["figures"]] == ["Data and fit", "Residual"]
    assert dict(Result.objects.values_list("quantity", "within")) == {
        "damping": False,
        "natural_frequency": None,
    }
    missing = client.post("/calibrations/recordings/new/", {"method": "step"})
    assert set(missing.context["form"].errors) == {"drive", "sensor"}


def stationxml():
    """With the simulated sensor's response, for XX.A0.10.SHZ."""
    inventory = obspy.read_inventory().select(station="FUR", channel="BHZ")
    channel = inventory[0][0][0]
    inventory[0].code, inventory[0][0].code = "XX", "A0"
    channel.code, channel.location_code, channel.start_date = "SHZ", "10", obspy.UTCDateTime(0)
    stage = channel.response.response_stages[0]
    stage.zeros, stage.poles = [0, 0], list(np.roots([1, 2.8 * np.pi, 4 * np.pi**2]))
    inventory.write(xml := io.BytesIO(), "STATIONXML")
    return xml.getvalue()


@pytest.mark.slow
@pytest.mark.one_database
def test_stationxml_given_as_deployments_supplies_responses_until_undone(array, record):
    source = take("deployments", stationxml()).source
    paths = record(drive=padded(simulation.prbs(), 5), decibels=50)
    assert abs(calibrate(paths, "--dry-run", method="prbs")["departure_pct"]) < 1
    undo(source, TESTER)
    assert response_files.stationxml_files() == []


def test_the_api_compares_with_the_ingested_stationxml(array, record, api, person, run_jobs):
    take("inventory", stationxml())
    drive, sensor = record(
        drive=padded(simulation.prbs(), 5), decibels=50, channels=["XX.A0.10.SHZ", "XX.A0.20.SHZ"]
    )
    client, path = api("operator"), "/api/v1/calibration-analyses/"
    with drive.open("rb") as x, sensor.open("rb") as y:
        sent = client.post(path, {"method": "prbs", "drive": x, "sensor": y}, format="multipart")
    run_jobs()
    assert (sent.status_code, client.get(sent["Location"]).json()["state"]) == (202, "completed")
    known, unknown = client.get(f"{path}?run={sent.json()['id']}").json()["results"]
    assert abs(known["values"]["departure_pct"]) < 1
    assert "departure_pct" not in unknown["values"]
    assert len(person().get(f"/calibrations/recordings/{known['id']}/").context["figures"]) == 6
    person("operator").post(f"/calibrations/recordings/?run={sent.json()['id']}")
    assert Analysis.objects.filter(baseline=True).count() == 2
    assert client.post(path, {"method": "prbs"}, format="multipart").status_code == 400


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_baseline_withdraws_the_request_for_one_however_that_is_worded_now(
    array, record, monkeypatch, upgraded
):
    assert derived_results.NO_BASELINE in calibrate(record(0.5, 0))["notes"]
    if upgraded:
        Analysis.objects.update(baseline_request="")
        import_module("calibrations.migrations.0003_baseline_request").mark_requests(apps, None)
    monkeypatch.setattr(derived_results, "NO_BASELINE", "Other words.")
    derived_results.accept_baselines([Analysis.objects.get()], TESTER)
    assert Analysis.objects.values_list("notes", "baseline_request").get() == ([], "")


@pytest.mark.one_database
def test_an_opposite_output_is_not_reversed_while_the_coils_convention_is_unknown(
    array, record, api
):
    first = calibrate(record(-0.8))
    assert (first["polarity"], derived_results.OPPOSITE in first["notes"]) == ("unknown", True)
    api("operator").post(f"/api/v1/calibration-analyses/{Analysis.objects.get().pk}/accept/")
    same = calibrate(record(-0.8, 1))
    assert (same["polarity"], derived_results.OPPOSITE in same["notes"]) == ("normal", False)
    assert calibrate(record(0.8, 2))["polarity"] == "reversed"


@pytest.mark.one_database
def test_a_coils_constants_give_its_convention(coil, record):
    assert calibrate(record(-0.8))["polarity"] == "reversed"
