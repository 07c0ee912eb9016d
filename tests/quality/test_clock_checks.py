"""The clock checks from files to defects, on a simulated network and on a real one."""

import io
import json
from datetime import UTC, datetime

import pytest
from django.core.management import call_command

from arraycenter import times
from arraycenter.errors import Refusal
from quality.clocks import daily_checks, schedule
from quality.clocks.analysis import delays
from quality.models import ClockDay, DueClockDate, Finding
from stations.models import Station
from tests.quality import clock_network
from tests.quality.clock_network import POSITIONS, A, B, C, day, write
from tests.support.records import report, take
from tests.waveforms import making
from waveforms import samples

pytestmark = pytest.mark.django_db


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    call_command("check_clocks", *map(str, arguments), stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


def answer(*arguments):
    whole = json.loads(command(*arguments, "--format", "json")[0])
    errors = {(row["station"], row["date"]): row["clock_error_s"] for row in whole["days"]}
    return {row["station"]: row for row in whole["stations"]}, errors


def check(root):
    making.scan(root, register=False)
    daily_checks.check_due_dates()


def stored_errors():
    rows = ClockDay.objects.values_list("station__code", "date", "error_s")
    return {(station, str(date)): error_s for station, date, error_s in rows}


def findings():
    rows = Finding.objects.filter(quantity="clock").order_by("channel__code")
    return [(row.channel.code, row.state, row.first.date()) for row in rows]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_command_needs_nothing_stored_and_says_what_it_could_not_check(tmp_path):
    root, inventory = tmp_path / "files", tmp_path / "inventory.csv"
    inventory.write_bytes(clock_network.inventory())
    for number in range(5):
        write(root, number, {B: -75.0 * (number >= 3)}, stations=[A, B, C][: 2 + (number != 1)])
    making.write(root / "stranger", making.records(0, 4000, "XX.Z..LHZ", day=str(day(0))))
    (root / "notes.txt").write_text("Not a recording.")
    stations, errors = answer(root, "--inventory", inventory)
    assert [code for code, row in stations.items() if row["suspect"]] == [B]
    assert stations[B]["since"] == str(day(3))
    assert errors[B, str(day(4))] == pytest.approx(-75, abs=0.2)
    assert errors[C, str(day(1))] is None
    assert stations["XX.Z"]["verdict"] == "unknown"
    assert "no position" in stations["XX.Z"]["words"]
    assert not Station.objects.exists()
    text, warnings = command(root / "notes.txt", root / "XX.A..LHZ.0", "--inventory", inventory)
    assert "notes.txt: it holds no miniSEED" in warnings
    assert "No station within 400 km" in text
    for arguments, cause in [
        ([root / "absent"], "no such file or folder"),
        ([root / "notes.txt"], "no continuous miniSEED"),
        ([root / "stranger"], "no position for XX.Z"),
    ]:
        with pytest.raises(Refusal, match=cause):
            command(*arguments, "--inventory", inventory)


@pytest.mark.slow
def test_a_jump_becomes_a_defect_of_the_stations_channels_and_is_shown(
    tmp_path, run_jobs, api, person
):
    take("inventory", clock_network.inventory(letters=("LHZ", "LHN")))
    for number in range(6):
        write(tmp_path, number, {B: 2.0 * (number >= 4)}, letters=("LHZ", "LHN"))
    making.scan(tmp_path, register=False)
    run_jobs()
    assert findings() == [(f"{B}..{x}", "defective", day(4)) for x in ("LHN", "LHZ")]
    defects = report("defective-channels", "2020-03-02", "2020-03-09")["defects"]
    [defect] = [x for x in defects if (x["quantity"], x["channel"]) == ("clock", f"{B}..LHZ")]
    assert (defect["opened"], defect["high"]) == ("2020-03-06T00:00:00Z", 0.5)
    assert defect["value"] == pytest.approx(2, abs=0.2)
    listed = api("viewer").get("/api/v1/clock-days/?verdict=failed&from=2020-03-07").json()
    assert [(row["station"], row["date"]) for row in listed["results"]] == [(B, "2020-03-07")]
    page = person("viewer").get(f"/stations/{B}/channel-status/").text
    assert "Wrong since 2020-03-06" in page
    assert "Against each neighbour" in page


@pytest.mark.slow
def test_days_in_any_order_give_what_the_command_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(delays, "REFERENCE_DAYS", 4)
    take("inventory", clock_network.inventory())

    def arrive(numbers, stations=POSITIONS):
        for number in numbers:
            write(tmp_path, number, {C: 12.0 * (number >= 3)}, stations)
        check(tmp_path)

    arrive([3, 4, 5, 6])
    assert findings() == []
    arrive([0, 1, 2], [A, C])
    arrive([0, 1, 2], [B])
    arrive([9])
    arrive([7, 8])
    assert findings() == [(f"{C}..LHZ", "defective", day(3))]
    assert stored_errors() == pytest.approx(answer(tmp_path)[1], abs=0.002)


@pytest.mark.slow
@pytest.mark.one_database
def test_two_stations_raise_no_defect_until_a_third_says_which_is_wrong(tmp_path, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: datetime(2020, 3, 8, tzinfo=UTC))
    take("inventory", clock_network.inventory({x: POSITIONS[x] for x in (A, B)}))
    for number in range(5):
        write(tmp_path, number, {B: 5.0 * (number >= 3)})
    check(tmp_path)
    assert findings() == [(f"{x}..LHZ", "suspicion", day(3)) for x in (A, B)]
    read, fetch = [], samples.fetch_pieces
    monkeypatch.setattr(samples, "fetch_pieces", lambda *x: read.append(x[0]) or fetch(*x))
    take("inventory", clock_network.inventory())
    daily_checks.check_due_dates()
    assert findings() == [(f"{B}..LHZ", "defective", day(3))]
    assert read == [f"{C}..LHZ"] * 5


@pytest.mark.slow
def test_the_job_blames_close_stations_only_for_more_than_a_storm_can_do(tmp_path):
    close = {A: (46.0, -106.0), B: (46.05, -106.0), C: (46.0, -106.08)}
    take("inventory", clock_network.inventory(close))
    for number, error_s in enumerate([0, 0, 0, 3, 3, 40]):
        write(tmp_path, number, {B: error_s})
    check(tmp_path)
    verdicts = ClockDay.objects.filter(station__code=B).order_by("date")
    assert [row.verdict for row in verdicts][2:] == ["passed", "unknown", "unknown", "failed"]


@pytest.mark.slow
@pytest.mark.one_database
def test_days_of_slow_channels_alone_do_not_hold_the_others_up(tmp_path):
    take("inventory", clock_network.inventory(letters=("LHZ", "UHZ")))
    write(tmp_path, 0, stations=[A], letters=["UHZ"])
    write(tmp_path, 1, stations=[A])
    making.scan(tmp_path, register=False)
    schedule.find_due_dates()
    assert [due.date for due in DueClockDate.objects.all()] == [day(1)]


def test_a_file_that_cannot_be_read_is_named_and_tried_again(tmp_path, later):
    take("inventory", clock_network.inventory())
    write(tmp_path, 0)
    making.scan(tmp_path, register=False)
    moved = (tmp_path / f"{A}..LHZ.0").rename(tmp_path / "away")
    daily_checks.check_due_dates()
    assert "can't be read" in ClockDay.objects.get(station__code=A).estimate.words
    moved.rename(tmp_path / f"{A}..LHZ.0")
    later(hours=7)
    daily_checks.check_due_dates()
    assert set(ClockDay.objects.values_list("obstacle", flat=True)) == {""}
    assert not DueClockDate.objects.exists()


@pytest.mark.one_database
@pytest.mark.field
@pytest.mark.slow
def test_the_real_clock_that_was_a_minute_wrong(field):
    files = [x for x in (field / "norway/archive").iterdir() if int(x.suffix[1:]) >= 270]
    stations, errors = answer(*files, "--inventory", field / "norway/inventory.xml")
    assert [code for code, row in stations.items() if row["suspect"]] == ["2D.NBB15"]
    assert stations["2D.NBB15"]["since"] == "2015-10-05"
    assert errors["2D.NBB15", "2015-10-05"] == pytest.approx(-58.0, abs=0.5)
    assert errors["2D.NBB15", "2015-10-20"] == pytest.approx(-59.3, abs=0.5)
    assert all(abs(error) < 0.3 for (code, _), error in errors.items() if code != "2D.NBB15")
