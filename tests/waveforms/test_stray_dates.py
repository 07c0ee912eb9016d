from datetime import date, timedelta
from itertools import permutations
from types import SimpleNamespace

import pytest

from stations.models import Epoch
from tests.support.records import take
from tests.waveforms.making import CODE, DAY, at, figures, records, scan, write
from waveforms import inventory_matching, spans, stray_date_marking, upgrade
from waveforms.archive import changed_files, contents_summary
from waveforms.live import store
from waveforms.models import Day, File, Gap, Segment, Server, Session, Span, Stream

pytestmark = pytest.mark.django_db

ROLLED = str(date.fromisoformat(DAY) - timedelta(weeks=1024))


def inventory(start, end=""):
    take("inventory", f"network,station,channel,start,end\nXX,A0,LHZ,{start},{end}\n")


def derived():
    return [
        list(Stream.objects.values_list("code", "first", "last")),
        sorted(Gap.objects.values_list("start", "end")),
        sorted(Span.objects.values_list("start", "end")),
        sorted(Day.objects.values_list("start", "inner_missing", "tail")),
        list(Epoch.objects.values_list("start", "end")),
    ]


def causes():
    return [stray.cause for stray in stray_date_marking.listed(Segment.everything.all())]


@pytest.mark.parametrize(
    ("day", "start", "seconds", "epoch", "cause"),
    [
        ("1970-01-01", 5, 60, None, "boot"),
        ("1970-01-01", 5, 60, "1970-01-01", "boot"),
        ("1970-01-01", 5, 200_000, "2019-01-01", "boot"),
        ("2000-01-01", 30, 7200, None, "boot"),
        ("2000-01-01", 30, 600, "1995-01-01", "boot"),
        (ROLLED, 43_200, 7200, None, "rollover"),
        (ROLLED, 43_200, 300_000, "1995-01-01", "rollover"),
        (ROLLED, 0, 600, "2019-01-01", "rollover"),
        ("2011-05-05", 0, 60, None, "outlier"),
        ("2011-05-05", 0, 7200, "2019-01-01", "outlier"),
    ],
)
def test_a_stray_changes_nothing_that_is_derived(tmp_path, day, start, seconds, epoch, cause):
    if epoch:
        inventory(epoch)
    write(tmp_path / "good", records(0, 43_200))
    scan(tmp_path)
    before = derived()
    write(tmp_path / "stray", records(start, seconds, day=day))
    files = scan(tmp_path).files
    assert (derived(), causes()) == (before, [cause])
    assert str(contents_summary.summarise(files).first) == DAY
    assert f"{CODE} dated {day}" in stray_date_marking.file_problems(files.faulty().get())


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("day", "seconds", "epoch"),
    [
        ("2011-05-05", 7200, None),  # An earlier campaign.
        ("2011-05-05", 86_400, ("2019-01-01",)),  # One that the inventory lacks.
        ("2011-05-05", 60, ("2010-01-01",)),  # Before a long outage.
        ("2000-01-01", 86_400, ("1995-01-01",)),
        ("1970-01-01", 60, ("1970-01-01", "1978-01-01")),
        (ROLLED, 1_000_000, None),  # It fills no hole.
        ("2022-01-01", 60, None),  # The station has just come back.
    ],
)
def test_real_data_far_from_the_rest_is_kept(tmp_path, day, seconds, epoch):
    if epoch:
        inventory(*epoch)
    write(tmp_path / "a", records(0, 86_400), records(0, seconds, day=day))
    scan(tmp_path)
    assert causes() == []


@pytest.mark.slow
@pytest.mark.one_database
def test_sparse_triggers_and_the_seventies_are_real(tmp_path):
    triggers = [records(0, 30, "XX.A0..HNZ", day=f"{year}-05-05") for year in (2011, 2014, 2020)]
    old = [records(0, 600, "XX.B1..LHZ", day=day) for day in ("1970-01-01", "1973-06-01")]
    write(tmp_path / "a", records(0, 86_400), *triggers, *old)
    scan(tmp_path)
    assert causes() == []


@pytest.mark.slow
def test_the_order_of_scanning_does_not_matter(tmp_path):
    files = [
        write(tmp_path / "good", records(0, 43_200)),
        write(tmp_path / "boot", records(5, 7200, day="1970-01-01")),
        write(tmp_path / "rolled", records(43_200, 7200, day=ROLLED)),
    ]
    results = []
    for order in permutations(files):
        for path in order:
            scan(path)
        results.append(derived())
        changed_files.forget(list(File.objects.values_list("pk", flat=True)))
        Epoch.objects.all().delete()
    assert all(result == results[0] for result in results)
    assert results[0][-1] == [(spans.moment(at(0)), None)]


def test_an_epoch_of_its_own_brings_a_stray_back(tmp_path):
    write(tmp_path / "a", records(0, 43_200), records(0, 60, day="2000-01-01"))
    scan(tmp_path)
    inventory("2000-01-01", "2000-02-01")
    assert (causes(), Stream.objects.get().first) == ([], at(0, "2000-01-01"))


def test_a_boot_in_the_log_stretches_nothing(tmp_path):
    log = [records(0, 0, "XX.A0..LOG", 0, day=day, samples="boot") for day in ("1970-01-01", DAY)]
    write(tmp_path / "a", records(0, 600), *log)
    scan(tmp_path)
    assert set(Stream.objects.values_list("first", flat=True)) == {at(0)}


@pytest.mark.one_database
def test_live_packets_are_judged_too():
    server = Server.objects.create(host="127.0.0.1")
    Session.objects.create(server=server)
    for part in (records(5, 60, day="1970-01-01"), records(0, 600), records(600, 60, day=ROLLED)):
        packet = {"station": "XX_A0", "protocol": 4, "number": 1, "time": ""}
        store.store(server, [SimpleNamespace(payload=record, **packet) for record in part])
    assert derived()[0] == [(CODE, at(0), at(600))]
    assert (causes(), Epoch.objects.get().start) == (["boot", "rollover"], spans.moment(at(0)))


@pytest.mark.slow
@pytest.mark.one_database
def test_what_an_earlier_release_stored_is_mended_by_the_upgrade(tmp_path, monkeypatch):
    write(tmp_path / "a", records(5, 60, day="1970-01-01"), records(0, 43_200))
    with monkeypatch.context() as earlier:
        earlier.setattr(stray_date_marking, "mark", lambda stations: [])
        scan(tmp_path)
    assert Epoch.objects.get().start.year == 1970
    upgrade.after_migrate([(SimpleNamespace(name="0004_stray_dates_and_recorded_codes"), False)])
    assert Epoch.objects.get().start == spans.moment(at(0))
    assert (Stream.objects.get().first, figures()["availability_pct"]) == (at(0), 50)


def test_the_pages_and_the_api_name_the_date_and_the_cause(tmp_path, api, person):
    write(tmp_path / "a", records(5, 60, day="1970-01-01"), records(0, 600))
    write(tmp_path / "b", records(0, 60, day="2099-01-01"))
    scan(tmp_path)
    (item,) = api().get("/api/v1/unmatched/").json()["results"]
    assert (item["reason"], item["start"]) == (inventory_matching.STRAY, "1970-01-01T00:00:05Z")
    boot, future = api().get("/api/v1/file-problems/").json()["results"]
    assert "dated 1970-01-01" in boot["problem"]
    assert f"{CODE} dated 2099-01-01" in future["problem"]
    viewer = person("viewer")
    for page in ("unmatched", "files"):
        assert "before its clock was set" in viewer.get(f"/waveforms/{page}/").text


@pytest.mark.slow
@pytest.mark.one_database
def test_a_location_of_one_digit_is_registered_as_it_is(tmp_path):
    write(tmp_path / "a", records(0, 43_200, "XX.A0.1.LHZ"))
    scan(tmp_path)
    assert figures(code="XX.A0.1.LHZ")["availability_pct"] == 50
