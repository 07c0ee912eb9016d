from datetime import timedelta

import pytest
from lxml import html

from arraycenter import times
from monitoring.models import Interruption
from tests.support.records import by, report, take
from tests.waveforms.making import CODE, DAY, figures, iso, records, scan, write

pytestmark = pytest.mark.django_db
CODES = [CODE, "XX.A0..LHN", "XX.A0..SHZ"]
PERIOD = f"from={DAY}&to=2020-03-02"


def archive(root, missing, end="2020-03-02"):
    """`missing` gives some channels the seconds that their day lacks."""
    rows = "".join(f"XX,A0,{code[-3:]},2020-01-01,{end}\n" for code in CODES)
    take("inventory", f"network,station,channel,start,end\n{rows}")
    for code in CODES:
        start, stop = missing.get(code, (100, 100))
        write(root / code, records(0, start, code, 0.1), records(stop, 86_400 - stop, code, 0.1))
    scan(root)


def queue(client):
    return client.get(f"/api/v1/gaps/?{PERIOD}").json()["results"]


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize(
    ("gapped", "subjects"),
    [(CODES, ["XX.A0"]), (CODES[:2], ["XX.A0 LP"]), (CODES[1:], ["XX.A0 SP", "XX.A0..LHN"])],
)
def test_one_click_explains_a_gap_across_channels(tmp_path, api, person, gapped, subjects):
    archive(tmp_path, {code: (3600 + 10 * n, 7200 + 20 * n) for n, code in enumerate(gapped)})
    client, operator = api("viewer"), person("operator")
    [outage] = queue(client)
    assert (outage["channels"], outage["start"]) == (sorted(gapped), iso(3600))
    click = outage | {"cause": "power", "channels": " ".join(gapped)}
    assert person("maintainer").post("/waveforms/gaps/explain/", click).status_code == 403
    operator.post("/waveforms/gaps/explain/", click)
    assert (
        "No unexplained gap is"
        in operator.post("/waveforms/gaps/explain/", click, follow=True).text
    )
    assert sorted(entry.subject for entry in Interruption.objects.all()) == subjects
    causes = report("availability", DAY, "2020-03-02")["causes"]
    assert (queue(client), [row["cause"] for row in causes]) == ([], ["power"])


@pytest.mark.one_database
def test_a_dead_channel_does_not_swallow_the_gaps_of_others(tmp_path, api):
    archive(tmp_path, {CODE: (1000, 80_000), CODES[1]: (5000, 5100), CODES[2]: (5010, 5100)})
    assert [len(outage["channels"]) for outage in queue(api())] == [1, 2]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_log_explains_a_part_and_backfill_gives_the_time_back(tmp_path, api):
    archive(tmp_path, {CODE: (3600, 10_800)})
    take("interruptions", f"station,start,end,cause\nA0,{iso(0)},{iso(7200)},telemetry\n")
    causes = by("cause", report("availability", DAY, "2020-03-02")["causes"])
    assert {c: row["lost_hours"] for c, row in causes.items()} == {"telemetry": 1, "unexplained": 1}
    client = api()
    assert [(o["start"], o["end"]) for o in queue(client)] == [(iso(7200), iso(10_800))]
    write(tmp_path / "backfill", records(3600, 7200, rate=0.1))
    scan(tmp_path)
    assert (queue(client), figures()["availability_pct"], figures()["usable_pct"]) == ([], 100, 100)


@pytest.mark.slow
def test_an_ongoing_gap_gets_an_open_entry_that_ends_with_it(tmp_path, api):
    archive(tmp_path, {}, end="")
    client = api("operator")
    [outage] = client.get("/api/v1/gaps/?from=2020-03-01").json()["results"]
    answer = client.post("/api/v1/gaps/", outage | {"cause": "equipment"}, format="json")
    assert (outage["ongoing"], answer.json()["results"][0]["end"]) == (True, None)
    back = times.now().replace(microsecond=0) + timedelta(seconds=1)
    write(tmp_path / "back", records(0, 600, rate=0.1, day=times.iso(back)))
    scan(tmp_path)
    assert Interruption.objects.get().end == back


@pytest.mark.one_database
def test_the_queue_shows_unasked_that_all_data_stopped_long_ago(tmp_path, api):
    archive(tmp_path, {}, end="")
    [outage] = api().get("/api/v1/gaps/").json()["results"]
    assert (outage["start"], outage["ongoing"]) == (iso(86_400), True)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_cause_for_part_of_an_ongoing_gap_leaves_the_rest_unexplained(tmp_path, api, person):
    archive(tmp_path, {}, end="")
    client, operator = api("operator"), person("operator")
    part = {"station": "A0", "start": iso(86_400), "end": iso(90_000), "cause": "power"}
    [entry] = client.post("/api/v1/gaps/", part, format="json").json()["results"]
    [rest] = client.get("/api/v1/gaps/").json()["results"]
    assert (entry["end"], rest["start"]) == (iso(90_000), iso(90_000))

    page = html.fromstring(operator.get("/waveforms/gaps/").text)
    [form] = page.xpath("//ul[@class='outages']//form")
    scan(tmp_path)  # The gap grows while the page is open.
    operator.post(form.action, dict(form.form_values()) | {"cause": "equipment"})
    assert Interruption.objects.get(cause="equipment").end is None


def test_the_map_opens_down_to_the_waveform(tmp_path, person):
    archive(tmp_path, {CODE: (3600, 4200)})
    client = person("viewer")
    latest = client.get("/waveforms/").context["latest"]
    rows = client.get(f"/waveforms/{latest}").context["rows"]
    assert (rows[0]["channel"], rows[0]["cells"][-1]["share"]) == (CODE, "99.306")
    assert [rows[0]["cells"][-2]["level"], rows[1]["cells"][-1]["level"]] == ["unknown", "whole"]
    [gap] = client.get(f"/waveforms/channels/{CODE}/{DAY}/").context["table"].rows
    assert (gap["start"], gap["cause"]) == ("2020-03-01 01:00:00.000", "unexplained")
    page = client.get(gap["_links"]["start"])
    [figure] = page.context["figures"]
    line = figure.data[0]
    assert line["x"][line["x"].index(None) + 1] == "2020-03-01 01:10:00.000000"
    assert 'name="cause"' not in page.text


@pytest.mark.slow
def test_every_page_answers_whatever_it_is_asked(tmp_path, person, api):
    client, token = person(), api()
    for page in ("", "gaps/", "live/", "days/", "files/", "unmatched/", "sources/"):
        assert client.get(f"/waveforms/{page}").status_code == 200
    archive(tmp_path, {CODE: (3600, 4200)})
    paths = [f"/waveforms/{page}" for page in ("", "gaps/", "days/")]
    paths += ["/stations/XX.A0/waveforms/", f"/channels/{CODE}/waveforms/"]
    for query in (
        "from=1850-01-01&to=9998-01-01",
        "to=1850-01-01",
        "from=soon&page=x",
        "from=2999-01-01&to=3000-01-01",
    ):
        assert {client.get(f"{path}?{query}").status_code for path in paths} == {200}, query
    own = f"/waveforms/channels/{CODE}"
    statuses = {"never/": 400, "9998-12-31/": 200, "gap/": 400, f"gap/?at={iso(5)}": 404}
    assert {tail: client.get(f"{own}/{tail}").status_code for tail in statuses} == statuses
    assert token.get("/api/v1/gaps/?from=soon").status_code == 400
    [day] = token.get(f"/api/v1/waveform-days/?channel={CODE}&{PERIOD}").json()["results"]
    assert (day["date"], day["gaps"], day["gap_s"]) == (DAY, 1, 600)
    for name in ("unmatched", "latency", "file-problems"):
        assert token.get(f"/api/v1/{name}/").json()["results"] == []


def test_only_administrators_set_paths_and_addresses(tmp_path, api, person):
    operator, admin = api("operator"), api()
    for name, good, bad in [
        ("archives", {"path": str(tmp_path)}, [{"path": "sds"}, {"path": str(tmp_path / "no")}]),
        (
            "seedlink-servers",
            {"host": "127.0.0.1"},
            [{"host": "a b"}, {"host": "::1", "streams": "XX_A\rBYE"}],
        ),
    ]:
        path = f"/api/v1/{name}/"
        assert operator.post(path, good, format="json").status_code == 403
        answers = [admin.post(path, body, format="json").status_code for body in [*bad, good, good]]
        assert answers == [400, 400, 201, 400]
    for page in ("archives/new/", "servers/new/", ""):
        assert person("operator").post(f"/waveforms/sources/{page}").status_code == 403
