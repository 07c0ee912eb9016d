import errno

import pytest
from django.db import connection
from lxml import etree

from tests.waveforms.making import records, scan, write

pytestmark = pytest.mark.django_db
BASE = "/fdsnws/availability/1/"


@pytest.fixture
def ask(tmp_path, api):
    write(tmp_path / "a", records(0, 600), records(660, 540), records(900, 60))
    write(tmp_path / "b", records(1200, 600, quality=4), records(1800, 600, rate=2, quality=4))
    write(tmp_path / "c", records(86_000, 400, "YY.B1.00.BHZ"))
    scan(tmp_path, register=False)
    write(tmp_path / "d", records(86_400, 600, "YY.B1.00.BHZ"))
    scan(tmp_path, register=False)
    client = api("viewer")

    def ask(query, body=None):
        if body is None:
            return client.get(BASE + query)
        return client.post(BASE + query, body, content_type="application/x-www-form-urlencoded")

    return ask


def clock(response):
    return [" ".join(t[11:16] for t in line.split()[4:]) for line in response.text.splitlines()]


@pytest.mark.slow
@pytest.mark.one_database
def test_query_lists_spans_as_text(ask):
    assert [" ".join(line.split()) for line in ask("query?net=YY").text.splitlines()] == [
        "#Network Station Location Channel Quality SampleRate Earliest Latest",
        "YY B1 00 BHZ D 1.0 2020-03-01T23:53:20.000000Z 2020-03-02T00:10:00.000000Z",
    ]


@pytest.mark.slow
@pytest.mark.one_database
def test_merging_and_trimming(ask):
    for query, spans in {
        "": "00:00 00:10,00:11 00:20,00:15 00:16,00:20 00:30,00:30 00:40",
        "merge=overlap&quality=D": "00:00 00:10,00:11 00:20",
        "merge=quality": "00:00 00:10,00:11 00:30,00:15 00:16,00:30 00:40",
        "merge=samplerate&quality=M,Q": "00:20 00:40",
        "merge=samplerate,quality,overlap&mergegaps=60": "00:00 00:40",
        "mergegaps=59.9&limit=2": "00:00 00:10,00:11 00:20",
        "start=2020-03-01T00:05:00&end=2020-03-01T00:12:00": "00:05 00:10,00:11 00:12",
    }.items():
        assert clock(ask(f"query?format=request&loc=--&cha=L%3FZ,X*&{query}")) == spans.split(",")


@pytest.mark.slow
@pytest.mark.one_database
def test_extent_in_geocsv_and_json(ask):
    answer = ask("extent?format=geocsv&orderby=timespancount_desc&merge=quality")
    lines = answer.text.splitlines()
    assert (answer["Content-Type"], lines[0]) == ("text/csv; charset=utf-8", "#dataset: GeoCSV 2.0")
    assert lines[4].startswith("Network|Station|Location|Channel|SampleRate|")
    assert lines[4].endswith("|Earliest|Latest|Updated|TimeSpans|Restriction")
    assert (lines[5][:15], lines[5][-7:]) == ("XX|A0||LHZ|1.0|", "|3|OPEN")
    [source] = ask("extent?format=json&orderby=latestupdate_desc&limit=1").json()["datasources"]
    assert (source["station"], source["timespanCount"], source["latest"][:16]) == (
        "B1",
        1,
        "2020-03-02T00:10",
    )
    source = ask("query?format=json&show=latestupdate").json()["datasources"][0]
    assert (source["location"], len(source["timespans"]), "updated" in source) == ("", 3, True)


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("method", ["query", "extent"])
@pytest.mark.parametrize("form", ["text", "geocsv", "json", "request"])
def test_latest_is_the_end_of_the_data_unless_the_last_sample_is_asked_for(ask, method, form):
    query = f"{method}?net=YY&format={form}"
    assert "2020-03-02T00:10:00.000000Z" in ask(query).text
    assert "2020-03-02T00:09:59.000000Z" in ask(f"{query}&latest=sample").text


@pytest.mark.slow
@pytest.mark.one_database
def test_the_last_sample_as_rover_asks_for_it(ask):
    def ends(window):
        answer = ask("query?latest=sample", f"merge=samplerate,quality\nXX A0 -- LHZ {window}\n")
        return [line.split()[5][11:21] for line in answer.text.splitlines()[1:]]

    # The span that begins at 00:11 ends with data at 2 Hz.
    assert ends("") == ["00:09:59.0", "00:39:59.5", "00:15:59.0"]
    assert ends("2020-03-01T00:00:00 2020-03-01T00:05:00") == ["00:05:00.0"]
    assert ends("2020-03-01T00:09:59 2020-03-01T00:10:30") == ["00:09:59.0"]
    assert ends("2020-03-01T00:09:59.5 2020-03-01T00:10:30") == []
    assert ask("query?format=json", "* * * *").status_code == 400


@pytest.mark.slow
@pytest.mark.one_database
def test_other_sites_may_read_it_only_while_it_is_public(ask, client, person):
    def away(*_):
        raise OSError(errno.ENOSPC, "full")

    def answers():
        paths = ["query", "query?net=ZZ", "query?colour=red", "nothing", "version"]
        found = [client.get(BASE + path) for path in paths]
        with connection.execute_wrapper(away):
            found.append(client.get(f"{BASE}query"))
        return [*found, client.options(f"{BASE}query")]

    def allowed(response):
        return {name: value for name, value in response.items() if "Control-Allow" in name}

    assert not any(map(allowed, [*answers(), ask("query")]))
    person().post("/waveforms/sources/", {"public": "yes"})
    *plain, preflight = answers()
    assert [answer.status_code for answer in plain] == [200, 204, 400, 404, 200, 503]
    assert all(allowed(answer) == {"Access-Control-Allow-Origin": "*"} for answer in plain)
    assert preflight.status_code == 200
    assert allowed(preflight) == {
        "Access-Control-Allow-Origin": "*",
        "Access-Control-Allow-Methods": "GET, POST",
        "Access-Control-Allow-Headers": "Content-Type",
    }
    assert not allowed(client.get("/api/v1/gaps/"))
    person().post("/waveforms/sources/", {"public": "no"})
    assert not any(map(allowed, answers()))


@pytest.mark.slow
@pytest.mark.one_database
def test_post_takes_a_window_for_each_line(ask):
    body = "format=request\nXX A0 -- LHZ 2020-03-01T00:01:00 2020-03-01T00:02:00\r\n\nY? * * *\n"
    assert clock(ask("query", body)) == ["00:01 00:02", "23:53 00:10"]
    assert "Line 2: write NET" in ask("extent", "limit=1\nXX A0 LHZ").text
    assert [ask("query", b).status_code for b in ("", "x" * 300_000, b"\xff\0")] == [400, 413, 400]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_single_moment_is_a_window(ask):
    for time, status in (("00:05:00", 200), ("00:10:30", 204)):
        query = f"query?start=2020-03-01T{time}&end=2020-03-01T{time}"
        assert ask(query).status_code == status


@pytest.mark.slow
@pytest.mark.one_database
def test_a_line_of_a_post_is_answered_alike_whatever_the_other_lines(ask):
    in_gap = "mergegaps=100\nXX A0 -- LHZ 2020-03-01T00:10:10 2020-03-01T00:10:20\n"
    assert ask("query", in_gap).status_code == 204
    assert "LHZ" not in ask("query", in_gap + "YY * * *").text


@pytest.mark.slow
@pytest.mark.one_database
def test_no_data_and_bad_requests(ask):
    assert [ask(f"query?net=ZZ{more}").status_code for more in ("", "&nodata=404")] == [204, 404]
    for query in (
        *("query?colour=red", "extent?mergegaps=1", "query?orderby=timespancount", "query?sta=["),
        *("query?start=soon", "query?start=2021-01-01&end=2020-01-01", "query?mergegaps=nan"),
        *("query?net=XX&network=XX", "query?format=xml", "query?limit=1.5", "query?quality=Z"),
    ):
        answer = ask(query)
        assert (answer.status_code, answer.text[:23]) == (400, "Error 400: Bad Request\n"), query


@pytest.mark.slow
@pytest.mark.one_database
def test_it_describes_itself(ask):
    wadl = etree.fromstring(ask("application.wadl").content)
    names = {param.get("name") for param in wadl.iterfind(".//{*}method[@id='query']//{*}param")}
    assert {"starttime", "mergegaps", "show", "nodata"} < names
    assert (ask("version").text, "mergegaps" in ask("").text) == ("1.0.0", True)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_administrator_may_make_it_public(ask, client, person, api):
    def stranger():
        post = client.post(f"{BASE}query", "* * * *", content_type="text/plain")
        return {
            post.status_code,
            *(client.get(BASE + p).status_code for p in ("", "extent", "version")),
        }

    assert (stranger(), api("station").get(f"{BASE}query").status_code) == ({401}, 403)
    person().post("/waveforms/sources/", {"public": "yes"})
    assert (stranger(), client.get("/api/v1/gaps/").status_code) == ({200}, 401)
    person().post("/waveforms/sources/", {"public": "no"})
    assert stranger() == {401}
