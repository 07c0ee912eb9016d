from dataclasses import replace
from io import StringIO

import pytest
from django.core.management import call_command

from arraycenter import history, times
from arraycenter.errors import Refusal
from arraycenter.hooks import file_kinds
from arraycenter.intake.undo import playback
from arraycenter.models import Change, Import, UndoRecord
from calibrations.models import Result
from maintenance import order_entries, order_origins
from maintenance.models import Installation, Routine, WorkOrder
from monitoring.interruptions import log
from monitoring.models import Alarm, Contact, Defect, HeartbeatWatch, Interruption
from stations.models import Channel, Epoch, Station
from tests.arraycenter.samples import SAMPLES, records
from tests.support.records import TESTER, take
from waveforms.models import Stream

pytestmark = pytest.mark.usefixtures("array")

LOG = "station,start,end\nA0,1973-01-01,1973-01-02\nB1,1973-01-01,1973-01-02\n"
SITE = "network,station,location,channel,heartbeat_s\nXX,C2,00,SHZ,60\nXX,C2,10,SHZ,60\n"


def undo(outcome, **options):
    return playback.undo(outcome.source, TESTER, **options)


def causes(work):
    return [obstacle["cause"] for obstacle in work.obstacles]


@pytest.mark.parametrize("kind", SAMPLES)
def test_undoing_leaves_every_record_as_it_was_and_the_file_can_come_again(kind):
    empty, first = records(), take(kind, SAMPLES[kind][0])
    between, second = records(), take(kind, SAMPLES[kind][1])
    assert second.updated
    full = records()
    preview = undo(second, dry_run=True)
    assert records() == full
    work = undo(second)
    assert (work.kept, work.removed, work.restored) == (0, preview.removed, preview.restored)
    assert records() == between
    assert not undo(first).refused
    assert records() == empty
    again = take(kind, SAMPLES[kind][0])
    assert (again.created, again.warnings) == (first.created, first.warnings)


def test_the_undo_is_in_the_history_and_happens_once():
    outcome = take("interruptions", LOG)
    undo(outcome)
    entries = Change.objects.filter(undoes=outcome.source).order_by("pk")
    assert [(e.action, e.model) for e in entries] == [
        *[("deleted", "monitoring.interruption")] * 2,
        ("updated", "arraycenter.import"),
    ]
    with pytest.raises(Refusal, match="tester has undone"):
        undo(outcome)


def test_a_later_edit_refuses_the_undo_or_keeps_its_record():
    outcome = take("interruptions", LOG)
    log.amend([Interruption.objects.get(station__code="XX.B1").pk], {"note": "x"}, TESTER)
    work = undo(outcome)
    assert work.refused
    assert Interruption.objects.count() == 2
    assert work.obstacles[0]["record"].startswith("XX.B1")
    assert causes(work)[0].startswith("tester changed its note")
    undo(outcome, partly=True)
    assert Interruption.objects.get().note == "x"
    assert Import.everything.get(pk=outcome.source.pk).state == "partly undone"
    log.amend([Interruption.objects.get().pk], {"note": ""}, TESTER)
    assert not undo(outcome).refused
    assert not Interruption.objects.exists()


@pytest.mark.one_database
def test_a_later_file_that_gives_the_same_record_stands_on_it():
    first, second = take("interruptions", LOG), take("interruptions", LOG + "A0,1973-02-01,\n")
    assert (
        causes(undo(first)) == [f"import {second.source.pk} (interruptions.csv) gives it too"] * 2
    )
    assert [undo(second).refused, undo(first).refused] == [False, False]


def test_an_update_is_taken_back_past_later_changes_to_other_fields():
    groups = take("inventory", "network,station,group\nXX,A0,North\n")
    take("inventory", "network,station,link\nXX,A0,R9\n")
    undo(groups)
    assert Station.objects.values_list("group", "link").get(code="XX.A0") == ("A ring", "R9")


def test_old_values_that_no_longer_fit_are_not_put_back():
    head = "model,serial,station,start,end\n"
    take("equipment", head + "Amp,1,A0,1970-01-01,\n")
    ending = take("equipment", head + "Amp,1,A0,1970-01-01,1971-01-01\n")
    take("equipment", head + "Amp,1,B1,1972-01-01,\n")
    assert "can't be installed twice" in causes(undo(ending, partly=True))[0]
    assert Installation.objects.get(station__code="XX.A0").end.year == 1971


def test_what_people_built_on_a_record_is_never_lost_with_it():
    outage, orders = take("interruptions", LOG), take("work-orders", SAMPLES["work-orders"][0])
    order_origins.file_from("interruption", Interruption.objects.first().pk, TESTER)
    order_entries.comment(WorkOrder.objects.get(number="#8").pk, "On my way", TESTER)
    assert causes(undo(outage)) == ["work orders refer to it"]
    assert causes(undo(orders)) == ["comments refer to it"]


def test_a_channel_in_use_keeps_its_epoch_and_its_station():
    inventory = take("inventory", SITE)
    take("calibrations", "time,channel,damping\n1973-01-01,XX.C2.00.SHZ,0.7\n")
    work = undo(inventory, partly=True)
    assert causes(work) == ["results refer to its channel", "channels refer to it"]
    [channel] = Channel.objects.filter(station__code="XX.C2")
    assert (channel.code, channel.epochs.count()) == ("XX.C2.00.SHZ", 1)


@pytest.mark.one_database
def test_a_station_that_never_reported_takes_its_silence_with_it():
    inventory, station = take("inventory", SITE), Station.objects.get(code="XX.C2")
    HeartbeatWatch.objects.create(station=station, since=times.now())
    Alarm.objects.create(station=station, source="silence", opened=times.now())
    assert not undo(inventory).refused
    assert not Alarm.objects.exists()
    assert not Station.objects.filter(code="XX.C2").exists()


def test_a_record_that_the_import_deleted_comes_back():
    take("inventory", "network,station,channel,start\nXX,C2,BHZ,1975-01-01\n")
    made = Epoch.objects.get(channel__code="XX.C2..BHZ")
    Stream.objects.create(code="XX.C2..BHZ", registered=made)
    real = take("inventory", "network,station,channel,start\nXX,C2,BHZ,1974-01-01\n")
    assert not Epoch.objects.filter(pk=made.pk).exists()
    undo(real)
    assert history.snapshot(Epoch.objects.get(channel=made.channel)) == history.snapshot(made)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("tolerances", "profile,quantity,low,high,unit\nSP,sensitivity,1,2,mV/nm\n"),
        ("inventory", "network,station,location,channel,profile\nXX,A0,10,SHZ,LP\n"),
    ],
)
def test_results_are_judged_again_when_what_judged_them_is_undone(kind, content):
    wrong = take(kind, content)
    take("calibrations", "time,channel,sensitivity,unit\n1973-01-01,XX.A0.10.SHZ,20,mV/nm\n")
    assert Defect.objects.count() == 1
    undo(wrong)
    assert (Result.objects.get().within, Defect.objects.count()) == (True, 0)


def test_a_value_put_back_is_judged_by_a_tolerance_that_came_meanwhile():
    head = "time,channel,damping\n1973-01-01,XX.A0.10.SHZ,"
    take("calibrations", head + "0.1\n")
    correction = take("calibrations", head + "0.7\n")
    take("tolerances", "profile,quantity,low,high\nSP,damping,0.6,0.8\n")
    undo(correction)
    assert Defect.objects.get().value == 0.1


def test_undoing_a_limit_closes_its_alarm():
    take("status", "time,station,volts\n1973-01-01,A0,12\n")
    limit = take("limits", "metric,low\nvolts,24\n")
    assert Alarm.objects.get().state == "open"
    undo(limit)
    assert Alarm.objects.get().state == "closed"


def test_a_routine_stays_with_an_order_that_someone_has_worked_on():
    routine = take("routines", "title,first_due,every,interval\nPaint,1973-01-01,500,years\n")
    order_entries.comment(WorkOrder.objects.first().pk, "Begun", TESTER)
    assert "has raised the order" in causes(undo(routine, partly=True))[1]
    assert Routine.objects.get().occurrences.filter(order__comments__text="Begun").exists()


def test_a_routine_takes_up_its_imported_order_and_leaves_it_when_undone():
    take("work-orders", "opened,station,title,due\n1973-01-01,A0,Paint,1973-01-01\n")
    routine = take("routines", "title,first_due,every,interval\nPaint,1973-01-01,500,years\n")
    assert WorkOrder.objects.count() == 2
    assert undo(routine).removed == {"routines": 1, "work orders": 1}
    assert WorkOrder.objects.get().station.code == "XX.A0"


@pytest.mark.one_database
def test_an_order_of_another_routine_is_not_the_import_s():
    head = "title,first_due,every,interval\n"
    take("routines", head + "Paint,1973-01-01,500,years\n")
    take("inventory", SITE)
    assert undo(take("routines", head + "Mow,2400-01-01,1,years\n")).removed == {"routines": 1}
    assert WorkOrder.objects.count() == 3


def test_an_earlier_version_s_import_is_undone_from_its_history_or_says_why_not():
    inventory, status = take("inventory", SITE), take("status", SAMPLES["status"][0])
    UndoRecord.objects.all().delete()
    assert not undo(inventory).refused
    with pytest.raises(Refusal, match="didn't note which readings"):
        undo(status)
    assert Contact.objects.exists()


def test_a_kind_that_keeps_no_history_says_so(monkeypatch):
    def load(batch):
        batch.created += 1

    bare = replace(file_kinds.load("interruptions"), load=load)
    monkeypatch.setattr("monitoring.interruptions.kinds.INTERRUPTIONS", bare)
    with pytest.raises(Refusal, match="history doesn't list"):
        undo(take("interruptions", LOG))


def test_a_failure_part_way_undoes_nothing(monkeypatch):
    outcome = take("calibrations", SAMPLES["calibrations"][0])
    stored = records()
    monkeypatch.setattr("monitoring.defects.lifecycle.rebuild", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        undo(outcome)
    assert (records(), Import.objects.filter(pk=outcome.source.pk).count()) == (stored, 1)


@pytest.mark.one_database
def test_the_page_tells_first_and_then_undoes(person):
    client, address = person("operator"), take("interruptions", LOG).source.get_absolute_url()
    assert "Undo this import" in client.get(f"{address}undo/").text
    assert Interruption.objects.count() == 2
    done = client.post(f"{address}undo/", {"step": "undo"}, follow=True)
    assert "Removed: interruptions 2." in done.text
    assert "already" in client.post(f"{address}undo/", {"step": "undo"}).text
    assert "undoing interruptions.csv" in client.get("/history/").text
    assert "Undone by operator" in client.get("/imports/").text


@pytest.mark.one_database
def test_the_api_undoes(api):
    client = api("operator")
    key = client.post("/api/v1/ingest/interruptions/", LOG, content_type="text/csv").json()[
        "import"
    ]
    address = f"/api/v1/imports/{key}/"
    log.amend([Interruption.objects.first().pk], {"note": "x"}, TESTER)
    assert client.post(f"{address}undo/?dryrun=1").status_code == 400
    assert client.post(f"{address}undo/").status_code == 409
    assert not client.post(f"{address}undo/?dry_run=1&partly=1").json()["undone"]
    done = client.post(f"{address}undo/", {"partly": True}).json()
    assert (done["removed"], done["kept"]) == ({"interruptions": 1}, 1)
    assert client.get(address).json()["state"] == "partly undone"


@pytest.mark.one_database
def test_the_command_lists_and_undoes():
    take("interruptions", LOG)
    call_command("undo", stdout=(out := StringIO()))
    call_command("undo", out.getvalue().split()[0], stdout=(out := StringIO()))
    assert out.getvalue() == "interruptions.csv: Removed: interruptions 2.\n"
    with pytest.raises(Refusal, match="no import"):
        call_command("undo", str(10**30))
