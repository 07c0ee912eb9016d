from datetime import timedelta

import pytest

from arraycenter import history, times
from calibrations import programme
from calibrations.models import Result, Tolerance
from monitoring.models import Defect
from stations.models import Channel
from tests.support.records import attempt, places, report, take

pytestmark = pytest.mark.usefixtures("array")

HEADER = "time,channel,sensitivity,unit\n"


@pytest.mark.one_database
def test_what_is_overdue_by_the_profiles_schedule(api, person):
    take("profiles", "profile,schedule\nSP,weekly\n")
    recent, old = (times.iso(times.now() - timedelta(days=days)) for days in (7.5, 8.5))
    take("calibrations", f"{HEADER}{recent},A0.10.SHZ,20,mV/nm\n{old},A0.20.SHZ,20,mV/nm\n")
    take("calibrations", f"time,channel,damping\n{recent},A0.20.SHZ,0.7\n")
    found = api("viewer").get("/api/v1/calibration-programme/").json()
    assert [row["channel"] for row in found["overdue"]] == ["XX.B1.10.SHZ", "XX.A0.20.SHZ"]
    assert [(row["channels"], row["overdue"]) for row in found["schedules"]] == [(3, 2)]
    assert "XX.B1.10.SHZ" in person("viewer").get("/calibrations/programme/").text


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("last", "schedule", "due"),
    [
        ("1973-01-31", "monthly", "1973-02-28"),
        ("1973-12-05", "monthly", "1974-01-05"),
        ("1973-12-31", "daily", "1974-01-01"),
    ],
)
def test_when_the_next_test_is_due(last, schedule, due):
    assert programme.following(times.parse_time(last), schedule) == times.parse_time(due)


def test_a_coil_needs_all_its_constants(api):
    assert places(attempt("profiles", "profile,mass_kg\nSP,1\n")) == [(2, "motor_constant")]
    client, path = api("operator"), "/api/v1/calibration-profiles/"
    assert client.post(path, {"profile": "SP", "mass_kg": 1}).status_code == 400
    assert client.post(path, {"profile": "SP", "schedule": "daily"}).status_code == 201
    assert client.post(path, {"profile": "sp"}).status_code == 400


@pytest.mark.one_database
def test_the_run_page_puts_the_worst_first_and_names_the_untested(person):
    take("calibrations", f"{HEADER}1973-01-01,A0.10.SHZ,16,mV/nm\n1973-01-01,A0.20.SHZ,30,mV/nm\n")
    client = person("viewer")
    page = client.get("/calibrations/runs/1973-01-01/?profile=SP").context
    assert [row["value"] for row in page["outside"].rows] == [30, 16]
    assert [headline.value for headline in page["headlines"]] == pytest.approx(
        [0, 23, 98**0.5, 30, 16]
    )
    assert (sum(page["histogram"].data[1]["y"]), list(map(str, page["untested"]))) == (
        2,
        ["XX.B1.10.SHZ"],
    )
    assert {
        client.get(f"/calibrations/runs/{day}/").status_code
        for day in ("x", "9999-12-31", "1973-01-02")
    } == {404}


def test_a_voided_result_leaves_the_defects_and_the_statistics(api, person):
    rows = f"{HEADER}1973-01-01,A0.10.SHZ,2,mV/nm\n"
    take("calibrations", rows)
    result, client = Result.objects.get(), api("operator")
    path = f"/api/v1/calibrations/{result.pk}/"
    assert api("maintainer").post(f"{path}void/", {"reason": "Typo"}).status_code == 403
    assert client.post(f"{path}void/", {"reason": " "}).status_code == 400
    assert client.post(f"{path}void/", {"reason": "Typo"}).json()["verdict"] == "voided"
    assert history.changes_to(Result, [result.pk])[0].after == {"voided": "Typo"}
    assert take("calibrations", rows + "\n").unchanged == 1
    assert (Defect.objects.count(), result.channel.results.count()) == (0, 0)
    assert report("calibrations", "1973-01-01", "1973-01-02")["runs"] == []
    assert [
        client.get(f"/api/v1/calibrations/?{q}").json()["count"] for q in ("", "verdict=voided")
    ] == [0, 1]
    person("operator").post(result.get_absolute_url(), {"reinstate": ""})
    assert Defect.objects.count() == 1
    person("operator").post(result.get_absolute_url(), {"reason": "Typo"})
    take("calibrations", rows.replace(",2,", ",20,"))
    assert Result.objects.get().verdict == "within"


def test_a_changed_tolerance_rewrites_the_past_only_when_asked(api, person):
    take("calibrations", f"{HEADER}1973-01-01,A0.10.SHZ,16,mV/nm\n1973-01-08,A0.10.SHZ,16,mV/nm\n")
    tolerance, client = Tolerance.objects.get(profile="SP"), api("operator")
    path = f"/api/v1/tolerances/{tolerance.pk}/"
    assert client.patch(path, {"low": 30}).status_code == 400
    assert client.patch(path, {"low": "nan"}).status_code == 400
    assert client.patch(path, {"low": 15}).status_code == 200
    assert Defect.objects.get().closed is None
    assert client.post(f"{path}rejudge/", {"since": "1973-01-05"}).json() == {"verdicts_changed": 1}
    assert Defect.objects.get().closed.day == 8
    form = {"profile": "SP", "quantity": "sensitivity", "low": 15_000, "rejudge": "on"}
    refused = person("operator").post(tolerance.get_absolute_url(), form | {"unit": "mm"})
    assert "be converted" in refused.text
    assert Tolerance.objects.get(profile="SP").unit == "mV/nm"
    person("operator").post(tolerance.get_absolute_url(), form | {"unit": "mV/µm"})
    assert (Defect.objects.count(), Result.objects.first().value) == (0, 16_000)


def test_a_bare_number_keeps_its_unit_when_the_tolerances_unit_changes(api):
    take("calibrations", "time,channel,mass_position\n1973-01-01,A0..LHZ,2\n")
    take("tolerances", "profile,quantity,low,high,unit\nLP,mass_position,-1400,1400,um\n")
    api().post(f"/api/v1/tolerances/{Tolerance.objects.get(quantity='mass_position').pk}/rejudge/")
    assert Result.objects.values_list("value", "within").get() == (2000, False)


CHECKS = """
    time,channel,mass_position,mass_position_after,adjusted,unit
    1973-01-01,A0..LHZ,2.5,,,
    1973-01-02,A0..LHZ,2.5,0.1,,
    1973-01-03,A0..LHZ,-2,,yes,
    1973-01-08,A0..LHZ,3000,1900,,um
    """


def test_the_value_after_an_adjustment_decides_and_adjustments_are_counted(api):
    take("calibrations", CHECKS)
    spans = Defect.objects.order_by("opened").values_list("opened__day", "closed__day", "value")
    assert list(spans) == [(1, 2, 2.5), (8, None, 1.9)]
    found = api().get("/api/v1/calibration-checks/?from=1973-01-01&to=1973-02-01").json()
    weeks = [[w[k] for k in ("week", "mean", "adjustments", "outside")] for w in found["weeks"]]
    assert weeks == [["1973-01-08", 3, 1, 1], ["1973-01-01", -2, 2, 0]]
    assert found["adjustments"] == [{"channel": "XX.A0..LHZ", "mass_position": 3, "free_period": 0}]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_exports_ingest_back_unchanged_and_into_an_empty_database(person, form):
    take("calibrations", CHECKS)
    take(
        "calibrations",
        "time,channel,program,output_v,input_um,damping\n1973-01-01,A0.10.SHZ,=TESP,7,0.33,0.7\n",
    )
    take(
        "profiles",
        "profile,schedule,mass_kg,motor_constant,amps_per_volt\nSP,weekly,0.825,0.0326,4e-5\n",
    )
    for kind, path in (("profiles", "profiles/"), ("calibrations", "")):
        content = person().get(f"/calibrations/{path}?format={form}").content
        outcome = take(kind, content)
        assert (outcome.created, outcome.updated, outcome.unchanged) == (0, 0, outcome.rows)
    fields = ("time", "quantity", "program", "value", "after", "adjusted", "unit", "within")
    before = set(Result.objects.values_list(*fields))
    Result.objects.all().delete()
    take("calibrations", content)
    assert set(Result.objects.values_list(*fields)) == before


def test_the_grid_takes_a_stations_results_whole_or_not_at_all(person):
    client, path = person("operator"), "/stations/XX.A0/calibrations/"
    short, long = (Channel.objects.get(code=f"XX.A0.{c}").pk for c in ("10.SHZ", ".LHZ"))
    typed = {"time": "1973-01-01 10:00", "program": "TESP", f"{short}-sensitivity-mV/nm-": "16,5"}
    typed |= {f"{long}-mass_position-mm-": "2", f"{long}-mass_position-mm-after": "0.1"}
    assert person("maintainer").post(path, typed).status_code == 403
    wrong = f"{long}-sensitivity-mV/um-"
    assert list(client.post(path, typed | {wrong: "35O"}).context["grid"].errors) == [wrong]
    assert "have changed" in client.post(path, typed | {f"{long}-sensitivity-mV/nm-": "3"}).text
    assert not Result.objects.exists()
    assert "Results saved: 2. Outside tolerance: 1." in client.post(path, typed, follow=True).text
    assert {(r.value, r.verdict) for r in Result.objects.all()} == {
        (16.5, "outside"),
        (2, "adjusted"),
    }
