import html
import re
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest

from arraycenter.intake.undo.playback import undo
from arraycenter.models import Import
from monitoring.models import Series
from monitoring.models.dataloggers import CodeRule
from monitoring.status.code_rules import Rules
from stations.models import Channel, Station
from tests.support.records import TESTER, attempt, by, take
from tests.waveforms.making import CODE, DAY, at, figures, records, scan, write
from waveforms import samples, spans
from waveforms.live import store
from waveforms.mapping import reassignment, rules
from waveforms.models import Day, Holding, Server, Session, Stream

pytestmark = pytest.mark.django_db

HEADER = "recorded,network,station,location,channel\n"


def recorded_as(code, counts):
    """libmseed writes no channel of two letters, so the channel is put into the header here."""
    start, _, channel = code.rpartition(".")
    whole = records(0, 0, f"{start}.LHZ", samples=counts)
    return [record[:15] + channel.ljust(3).encode() + record[18:] for record in whole]


def streams():
    return list(Stream.objects.values_list("code", flat=True))


@pytest.mark.parametrize(
    "recorded", [".A0..LHZ", "YY.A0..LHZ", "XX.AO..LHZ", "XX.A0.01.LHZ", ".A0..LZ"]
)
def test_the_suggested_rule_maps_what_was_scanned(array, tmp_path, api, recorded):
    ramp = np.arange(43_200, dtype=np.int32)
    write(tmp_path / "a", recorded_as(recorded, ramp))
    scan(tmp_path, register=False, statistics=True)
    client = api("operator")
    (item,) = client.get("/api/v1/unmatched/").json()["results"]
    assert item["suggestion"] == CODE
    rule = client.post("/api/v1/code-rules/", item["rule"]).json()

    assert (streams(), figures()["availability_pct"]) == ([CODE], 50)
    assert Day.objects.get().maximum == 43_199
    assert Holding.objects.get().stream.code == CODE
    (trace,) = samples.fetch(CODE, spans.moment(at(5)), spans.moment(at(8)))
    assert trace.samples.tolist() == [5, 6, 7]
    assert "LHZ" in client.get("/fdsnws/availability/1/query?net=XX&sta=A0&loc=--").text

    client.delete(f"/api/v1/code-rules/{rule['id']}/")
    assert (streams(), Day.objects.get().maximum) == ([recorded], 43_199)


def test_the_unmatched_page_leads_to_a_filled_in_rule(array, tmp_path, person):
    write(tmp_path / "a", records(0, 600, ".A0..LHZ"))
    scan(tmp_path)
    assert "/codes/new/" not in person("viewer").get("/waveforms/unmatched/").text
    operator = person("operator")
    link = re.search(r'"(/waveforms/codes/new/[^"]*)"', operator.get("/waveforms/unmatched/").text)
    initial = operator.get(html.unescape(link[1])).context["form"].initial
    assert ".A0..LHZ" in operator.post("/waveforms/codes/new/", initial, follow=True).text
    assert streams() == [CODE]


@pytest.mark.one_database
def test_a_second_sensor_is_not_suggested_as_the_first(array, tmp_path, api):
    write(tmp_path / "a", records(0, 600), records(0, 600, "XX.A0.01.LHZ"))
    scan(tmp_path, register=False)
    assert api().get("/api/v1/unmatched/").json()["results"][0]["rule"] is None


def test_rules_work_together_and_the_narrowest_wins_in_any_order():
    lines = [".*.*.*,XX,,,", ".B1,YY,,,", "*.*.*.S?,,,,SH?", "*.A0.01.*,,,--,"]
    for order in permutations(lines):
        CodeRule.objects.all().delete()
        take("code-rules", HEADER + "\n".join(order))
        found = [Rules().map_code(code) for code in (".A0.01.SZ", ".B1.01.SN", "ZZ.B1..SHZ")]
        assert found == ["XX.A0..SHZ", "YY.B1.01.SHN", "ZZ.B1..SHZ"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("A0,XX,,,", "NET.STA.LOC.CHA"),
        ("XX.A0,,,,", "to map to"),
        ("XX.A0,,,,SHZ", "all components"),
        ("XX.*,,A0,,", "one station of all"),
        ("XX.A0,X X,,,", "not a code"),
        ("XX.A0,YY,ZZ.A1,,", "not in the network"),
    ],
)
def test_a_bad_rule_is_refused(line, words):
    assert words in attempt("code-rules", HEADER + line).problems[0].cause
    assert not CodeRule.objects.exists()


@pytest.mark.slow
@pytest.mark.one_database
def test_two_codes_of_one_channel_merge_and_part_again(array, tmp_path, api):
    write(tmp_path / "a", records(0, 43_200), records(21_600, 43_200, "YY.A0..LHZ"))
    scan(tmp_path, register=False)
    take("code-rules", HEADER + "YY.A0,XX,,,")
    assert (figures()["availability_pct"], Day.objects.get().overlap_s) == (75, 21_600)
    (trace,) = samples.fetch(CODE, spans.moment(at(0)), spans.moment(at(86_400)))
    assert len(trace.samples) == 64_800
    assert api().get("/api/v1/code-rules/mapped/").json()["results"][0]["merged_with"] == [CODE]
    assert api().get("/api/v1/gcf-streams/").json()["results"] == []
    undo(Import.objects.get(kind="code-rules"), TESTER)
    assert (figures()["availability_pct"], streams()) == (50, [CODE, "YY.A0..LHZ"])


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("worker", [True, False])
def test_a_large_change_and_state_of_health_follow_later(
    array, tmp_path, monkeypatch, run_jobs, worker
):
    monkeypatch.setattr(reassignment, "MOVED_AT_ONCE", 0)
    write(tmp_path / "a", recorded_as("YY.Z9..C Q", np.full(120, 90, np.int32)))
    scan(tmp_path, register=False)
    rules.set_rule("YY.Z9..CQ", "XX.A0.*.LCQ", TESTER)
    assert streams() == ["YY.Z9..CQ"]
    if worker:
        run_jobs()
    else:
        scan(tmp_path, register=False)
    series = Series.objects.get()
    assert (streams(), series.station.code, series.value) == (["XX.A0..LCQ"], "XX.A0", 90)


def test_what_was_registered_under_the_wrong_code_goes(array, tmp_path):
    write(tmp_path / "a", records(0, 600, "YY.A0..LHZ"))
    assert scan(tmp_path).registered == 1
    rules.set_rule("YY.*", "XX.*", TESTER)
    assert not Channel.objects.filter(code__startswith="YY").exists()
    assert not Station.objects.filter(code="YY.A0").exists()


def test_live_data_follows_a_rule_backwards_and_onwards(array):
    server = Server.objects.create(host="127.0.0.1", register=False)
    Session.objects.create(server=server)

    def arrive(start):
        packet = {"station": "YY_A0", "protocol": 4, "number": 1, "time": ""}
        own = records(start, 600, "YY.A0..LHZ")
        store.store(server, [SimpleNamespace(payload=record, **packet) for record in own])

    def state():
        return list(Stream.objects.values_list("code", "first", "live_end", "server"))

    arrive(0)
    rules.set_rule("YY.*", "XX.*", TESTER)
    assert state() == [(CODE, at(0), at(600), server.pk)]
    arrive(600)
    assert state() == [(CODE, at(0), at(1200), server.pk)]
    rules.set_rule("YY.*", "", TESTER)
    assert state() == [("YY.A0..LHZ", at(0), at(1200), server.pk)]


@pytest.mark.one_database
def test_the_command_says_what_to_type_and_remembers_it(site, tmp_path):
    write(tmp_path / "sds/a", records(0, 21_600, ".A0..LHZ"))
    assert "scan again with: --network XX" in site.run("scan", "sds", "--register").stdout
    site.run("scan", "sds", "--network", "XX")
    write(tmp_path / "sds/b", records(21_600, 21_600, ".A0..LHZ"))
    assert "Unmatched" not in site.run("scan", "sds", "--register").stdout
    row = by("channel", site.report("availability", DAY, "2020-03-02")["channels"])[CODE]
    assert row["availability_pct"] == 50
