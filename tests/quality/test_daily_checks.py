import io
import json
from datetime import timedelta

import numpy as np
import obspy
import pytest
from django.core.management import call_command

from arraycenter import jobs, times
from arraycenter.errors import Refusal
from arraycenter.models import Import, Job
from monitoring.models import Defect
from quality import channel_ratings, findings
from quality.models import DueDay, Finding, NoiseDay
from quality.noise import daily_checks, due_days, measurement, requests, schedule
from tests.quality.background import (
    CODES,
    SCALE,
    A,
    Archive,
    B,
    checked,
    day,
    found,
    inventory,
    noise,
)
from tests.support.records import TESTER, take
from tests.waveforms import making


@pytest.fixture
def archive(db, tmp_path, run_jobs):
    inventory()
    return Archive(tmp_path, run_jobs)


def stationxml(gain, rate=1):
    response = obspy.core.inventory.Response.from_paz([], [], gain, 0.1, "M/S", "COUNTS", 0.1)
    whole = obspy.read_inventory().select(station="FUR", channel="BHZ")
    whole[0].code, whole[0][0].code, channel = "XX", "A", whole[0][0][0]
    channel.response, channel.sample_rate = response, rate
    channel.start_date = obspy.UTCDateTime(2019, 1, 1)
    # The inventory's own columns stay as they are, so that only the stages differ.
    response.instrument_sensitivity.value = SCALE
    whole.write(content := io.BytesIO(), "STATIONXML")
    return content.getvalue()


@pytest.mark.slow
def test_history_and_neighbours_give_one_answer_in_any_order(archive):
    def write(numbers, codes):
        for number in numbers:
            for code in codes:
                storm = 12 if number == 5 else 1
                archive.write(code, number, storm * (10 if code == A and number >= 6 else 1))
        archive.check()
        return list(NoiseDay.objects.values_list("channel", "date", "usual", "checks"))

    write([6, 7], [A])
    assert found() == []
    write([5, 6, 7], CODES[1:])
    piecemeal = write(range(6), CODES)
    assert found() == [(A, "noise", "defective", 2)]
    assert "20 dB louder than usual" in Finding.objects.get().words
    NoiseDay.objects.all().delete()
    call_command("check_noise", stdout=io.StringIO(), stderr=io.StringIO())
    assert list(NoiseDay.objects.values_list("channel", "date", "usual", "checks")) == piecemeal


@pytest.mark.slow
@pytest.mark.one_database
def test_a_lasting_fault_stays_one_until_an_operator_calls_it_normal(db, tmp_path, run_jobs):
    inventory([A], scale="")
    archive = Archive(tmp_path, run_jobs)
    for number in range(17):
        archive.write(A, number, 1 if number < 5 else 0.1)
    archive.check()
    assert found() == [(A, "noise", "defective", 12)]
    assert "no response" in checked(A, 0).note
    findings.dismiss(Finding.objects.get(), "The gain was lowered.", TESTER, lasting=True)
    archive.write(A, 17, 0.1)
    archive.check()
    # Its history has begun again, so there is nothing yet to compare with.
    assert (checked(A, 17).state, Defect.objects.count()) == ("unknown", 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_earthquake_and_a_calibration_make_no_finding(archive):
    samples, seconds = noise(A, 0), np.arange(5400)
    quake = np.random.default_rng(0).normal(0, 3e7, 5400) * np.exp(-seconds / 400)
    samples[1800:7200] = (samples[1800:7200] + quake).clip(-(2**23), 2**23)
    samples[10_800:14_400] += 1e6 * np.sign(np.sin(seconds[:3600] / 50))
    archive.write(A, 0, samples=samples)
    archive.check()
    assert (checked(A, 0).state, checked(A, 0).clipped_pct > 0) == ("passed", True)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_day_is_redone_when_its_data_or_the_log_changes_and_not_otherwise(archive, monkeypatch):
    archive.write(A, 0, 0)
    archive.write(B, 0, 0)
    archive.check()
    assert found() == [(A, "flat_line", "suspicion", 1), (B, "flat_line", "suspicion", 1)]
    take("interruptions", f"station,start,end,cause\nB,{day(0)}T00:00Z,{day(0)}T05:00Z,maintenance")
    archive.write(A, 0)
    archive.check()
    assert (found(), checked(A, 0).state, checked(B, 0).hours) == ([], "passed", 0.5)
    monkeypatch.setattr(measurement.samples, "fetch", lambda *_: pytest.fail("read again"))
    call_command("check_noise", "--format", "json", stdout=(out := io.StringIO()))
    assert [row["state"] for row in json.loads(out.getvalue())["days"]] == ["passed", "unknown"]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_day_is_redone_when_its_response_changes(archive):
    archive.write(A, 0)
    archive.check()
    before = checked(A, 0)
    for gain, state in ((SCALE, "passed"), (100 * SCALE, "failed")):
        take("inventory", stationxml(gain))
        archive.check()
        assert (checked(A, 0).basis, checked(A, 0).state) == ("response", state)
    assert before.over_low_model_db - checked(A, 0).over_low_model_db == pytest.approx(40, abs=0.1)
    assert found() == [(A, "dead_channel", "suspicion", 1)]
    take("inventory", stationxml(100 * SCALE, rate=20))
    archive.check()
    assert "is for 20 Hz and the data is at 1 Hz" in checked(A, 0).note
    assert found() == [(A, "sample_rate", "suspicion", 1)]


@pytest.mark.slow
def test_undoing_a_wrong_response_brings_the_earlier_one_back(archive):
    archive.write(A, 0)
    take("inventory", stationxml(SCALE))
    take("inventory", stationxml(100 * SCALE))
    archive.check()
    assert found() == [(A, "dead_channel", "suspicion", 1)]
    call_command("undo", Import.objects.first().pk, stdout=io.StringIO())
    archive.check()
    assert (found(), checked(A, 0).basis) == ([], "response")


@pytest.mark.slow
@pytest.mark.one_database
def test_a_gcf_archive_is_checked_like_one_of_miniseed(archive):
    start = {"starttime": obspy.UTCDateTime(str(day(0)))}
    trace = obspy.Trace(noise(A, 0).round().astype(np.int32), start)
    trace.write(str(archive.root / "a.gcf"), "GCF", stream_id="6018Z2", system_id="A")
    archive.write(B, 0, samples=trace.data)
    archive.check()
    assert (checked(A, 0).state, checked(A, 0).levels) == ("passed", checked(B, 0).levels)


@pytest.mark.slow
def test_a_backlog_goes_in_bounded_jobs_and_today_waits(archive, monkeypatch):
    monkeypatch.setattr(daily_checks, "BATCH_DAYS", 2)
    today = (times.now().date() - day(0)).days
    for number in (0, 1, 2, today - 1, today):
        archive.write(A, number)
    making.write(archive.root / "soh", making.records(0, 4000, "XX.A..LKI"))
    making.scan(archive.root)
    schedule.start()
    schedule.start()
    jobs.run(Job.objects.get(name="check-noise", long=True).pk)
    assert [d.date for d in NoiseDay.objects.all()] == [day(today - 1), day(0)]
    archive.run_jobs()
    assert (NoiseDay.objects.count(), DueDay.objects.get().date) == (4, day(today))


@pytest.mark.slow
@pytest.mark.one_database
def test_an_old_fault_does_not_reach_across_the_days_that_still_wait(archive, monkeypatch):
    monkeypatch.setattr(daily_checks, "BATCH_DAYS", 3)
    monkeypatch.setattr(due_days, "DAYS_AT_ONCE", 4)
    yesterday = (times.now().date() - day(1)).days
    for number in (0, 1, 2, 3, yesterday):
        archive.write(A, number, 0 if number < 3 else 1)
    making.scan(archive.root)
    daily_checks.check_due_days()
    assert not NoiseDay.objects.exists()
    daily_checks.check_due_days()
    defect = Defect.objects.get()
    assert (checked(A, yesterday).state, defect.closed.date()) == ("passed", day(2))
    daily_checks.check_due_days()
    assert Defect.objects.get(pk=defect.pk).closed.date() == day(3)
    assert found() == [(A, "flat_line", "cleared", 3)]


@pytest.mark.slow
def test_a_fault_ends_with_its_channel_and_is_still_its_last_status(archive):
    for number in range(4):
        archive.write(A, number, 0)
    archive.check()
    assert Defect.objects.get().closed is None
    inventory([A], end=f"{day(2)}T00:00:00")
    archive.check()
    assert found() == [(A, "flat_line", "cleared", 2)]
    assert Defect.objects.get().closed.date() == day(2)
    [row] = channel_ratings.ratings(channel_ratings.rated_channels().filter(code=A))
    assert (row["noise"].state, row["noise"].suspicion) == ("unsatisfactory", False)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_channel_with_a_gap_in_every_hour_is_measured_and_can_be_dead(archive):
    archive.write(A, 0)
    for code, gain in ((B, 1), (CODES[2], 0.005)):
        runs = np.split(noise(A, 0, gain).round().astype(np.int32) + 50_000, 36)
        parts = [
            making.records(700 * number, 0, code, day=str(day(0)), samples=run)
            for number, run in enumerate(runs)
        ]
        making.write(archive.root / code, *parts)
    archive.check()
    broken = checked(B, 0)
    assert broken.levels == {"4–8 s": pytest.approx(checked(A, 0).levels["4–8 s"], abs=1)}
    assert "put end to end" in broken.note
    assert found() == [(CODES[2], "dead_channel", "suspicion", 1)]


def test_a_last_sample_just_before_midnight_makes_no_day_of_the_next(archive):
    making.write(archive.root / "a", making.records(86_300.5, 100, A, day=str(day(0))))
    archive.check()
    assert ([d.date for d in NoiseDay.objects.all()], DueDay.objects.count()) == ([day(0)], 0)


def test_a_file_that_is_away_holds_nothing_up_and_is_tried_again(archive):
    path = archive.write(A, 0)
    archive.write(B, 0)
    making.scan(archive.root)
    path.rename(away := archive.root / "away")
    daily_checks.check_due_days()
    assert "can't be read here" in checked(A, 0).note
    assert (checked(B, 0).state, schedule.waiting().count()) == ("passed", 0)
    away.rename(path)
    DueDay.objects.update(asked=times.now() - timedelta(seconds=1))
    daily_checks.check_due_days()
    assert checked(A, 0).state == "passed"


@pytest.mark.slow
def test_asking_by_page_api_and_command(archive, person, api, monkeypatch):
    archive.write(A, 0)
    archive.write(A, 1)
    archive.write(B, 0)
    making.scan(archive.root)
    operator, client = person("operator"), api("operator")
    run = operator.post("/quality/noise/check/", {"station": "A"}).url
    assert client.post("/api/v1/noise-days/", {"channel": B}).status_code == 202
    archive.run_jobs()
    listed = operator.get(run, follow=True).text
    assert (f"/channels/{A}/noise/?date={day(1)}" in listed, B in listed) == (True, False)
    page = operator.get(f"/channels/{A}/noise/?date={day(0)}").text
    for words in (f"Spectrum of {day(0)}", "Peterson", "Neighbours", "quietest hours", "only the"):
        assert words in page
    [row] = client.get(f"/api/v1/noise-days/?station=A&to={day(1)}").json()["results"]
    spectrum = client.get(f"/api/v1/noise-days/{row['id']}/").json()["spectrum"]
    assert len(spectrum["period_s"]) == len(spectrum["p50_db"]) > 60

    assert operator.get(f"/channels/{A}/noise/?date=soon").status_code == 400
    assert "not in the inventory" in operator.post("/quality/noise/check/", {"station": "Q"}).text
    monkeypatch.setattr(requests, "MOST_ASKED_DAYS", 2)
    assert "more than 2 channel-days" in client.post("/api/v1/noise-days/", {}).text
    with pytest.raises(Refusal, match="No channel of the inventory has scanned data"):
        call_command("check_noise", "--from", "2021-01-01")
