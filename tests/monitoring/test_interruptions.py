from datetime import timedelta

import pytest

from arraycenter import history, times
from monitoring.interruptions import timeline
from monitoring.models import Interruption
from stations.models import Station
from tests.support.records import attempt, places, take

pytestmark = pytest.mark.usefixtures("array")


def test_a_duration_gives_the_end_and_must_agree_with_one():
    take("interruptions", "station,start,duration\nA0,1973-01-01,67:12\n")
    assert Interruption.objects.get().hours == pytest.approx(67.2)
    both = "station,start,end,duration\nA0,1973-02-01,1973-02-02,3 h\n"
    assert places(attempt("interruptions", both)) == [(2, "duration")]


def test_a_channel_must_be_the_stations_own_and_unambiguous():
    rows = (
        "station,channel,start\nA0,XX.B1.10.SHZ,1973-01-01\nA0,SHZ,1973-01-01\nA0,LHZ,1973-01-01\n"
    )
    assert places(attempt("interruptions", rows)) == [(2, "channel"), (3, "channel")]


def test_the_api_starts_and_ends_an_entry(api):
    client, entry = api("operator"), {"station": "A0", "start": "1973-01-01T00:00:00Z"}
    made = client.post("/api/v1/interruptions/", entry).json()
    assert (made["station"], made["cause"], made["end"]) == ("XX.A0", "unknown", None)
    assert client.post("/api/v1/interruptions/", entry).status_code == 400
    address = f"/api/v1/interruptions/{made['id']}/"
    assert "before the start" in client.patch(address, {"end": "1972-01-01"}).json()["end"][0]
    assert client.patch(address, {"end": "1973-01-02"}).json()["end"] == "1973-01-02T00:00:00Z"


def test_the_entries_behind_a_channel_include_its_system_and_station(api):
    take(
        "interruptions",
        """
        station,system,channel,start,note
        A0,,,1973-01-01,station
        A0,sp,,1973-01-01,system
        A0,,10.SHZ,1973-01-01,channel
        A0,LP,,1973-01-01,other system
        A0,,20.SHZ,1973-01-01,other channel
        B1,,,1973-01-01,other station
        """,
    )
    found = api().get("/api/v1/interruptions/?channel=XX.A0.10.SHZ").json()["results"]
    assert {entry["note"] for entry in found} == {"station", "system", "channel"}


def silence(code="XX.A0", start="1973-01-01T00:00:00Z"):
    return Interruption.objects.create(
        station=Station.objects.get(code=code),
        start=times.parse_time(start),
        from_silence=True,
        provisional=True,
    )


def as_shown(page):
    """What a browser sends for the page's form, if nothing is touched."""
    values = {field.name: str(field.value() or "") for field in page.context["form"]}
    return values | {f"initial-{name}": value for name, value in values.items()}


def test_an_entry_starts_now_and_ends_with_one_click(person):
    client = person("operator")
    client.post("/interruptions/new/", {"stations": "a0", "cause": "telemetry", "ticket": "T-7"})
    entry = Interruption.objects.get()
    assert times.now() - entry.start < timedelta(minutes=1)
    assert (entry.end, entry.ticket) == (None, "T-7")
    assert "End now" in client.get("/interruptions/").text
    assert client.get(f"/interruptions/{entry.pk}/end/").status_code == 405
    client.post(f"/interruptions/{entry.pk}/end/")
    assert entry.start <= Interruption.objects.get().end <= times.now()
    assert [change.actor for change in history.changes_to(Interruption, [entry.pk])] == [
        "operator"
    ] * 2


def test_ending_an_entry_that_has_ended_keeps_its_end(api):
    take("interruptions", "station,start,end\nA0,1973-01-01,1973-01-02\n")
    address = f"/api/v1/interruptions/{Interruption.objects.get().pk}/end/"
    assert api().post(address).json()["end"] == "1973-01-02T00:00:00Z"


@pytest.mark.parametrize(
    ("naming", "codes"),
    [
        ({"stations": "A0, xx.b1; A0"}, ["XX.A0", "XX.B1"]),
        ({"stations": "b*"}, ["XX.B1"]),
        ({"stations": "*"}, ["XX.A0", "XX.B1"]),
        ({"link": "r1"}, ["XX.A0", "XX.B1"]),
        ({"link": "R1", "group": "A ring"}, ["XX.A0"]),
    ],
)
def test_one_entry_goes_to_many_stations(person, naming, codes):
    person().post("/interruptions/new/", naming | {"cause": "power"})
    assert sorted(Interruption.objects.values_list("station__code", flat=True)) == codes


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({}, "stations", "Name the stations"),
        ({"stations": "A0 Z*"}, "stations", "No station matches"),
        ({"stations": "AO"}, "stations", "did you mean A0"),
        ({"link": "R9"}, "link", "No station has the link"),
        ({"link": "R1", "channel": "10.SHZ"}, "channel", "one station"),
        ({"link": "R1", "end": "1960-01-01"}, "end", "before the start"),
        ({"link": "R1", "start": "1973-01-01"}, "start", "XX.B1 already has"),
    ],
)
def test_a_refusal_names_its_field_and_logs_nothing(person, values, field, words):
    take("interruptions", "station,start,cause\nB1,1973-01-01,power\n")
    page = person().post("/interruptions/new/", values | {"cause": "power"})
    assert words in page.context["form"].errors[field][0]
    assert Interruption.objects.count() == 1


def test_confirming_keeps_an_end_that_came_while_the_form_was_open(person):
    client, entry = person("operator"), silence(start="1973-01-01T00:00:07.25Z")
    address = f"/interruptions/{entry.pk}/"
    typed = as_shown(client.get(address)) | {"cause": "power"}
    Interruption.objects.update(end=times.parse_time("1973-01-02"))
    assert client.post(address, typed).status_code == 302
    saved = Interruption.objects.get()
    assert (saved.cause, saved.provisional) == ("power", False)
    assert (saved.start, saved.end.day) == (entry.start, 2)


def test_an_entry_can_be_moved_reopened_and_deleted(person):
    take("interruptions", "station,start,end\nA0,1973-01-01,1973-01-02\n")
    client, pk = person("operator"), Interruption.objects.get().pk
    address = f"/interruptions/{pk}/"
    client.post(address, as_shown(client.get(address)) | {"station": "B1", "end": ""})
    assert list(Interruption.objects.values_list("station__code", "end")) == [("XX.B1", None)]
    client.post(f"{address}delete/")
    assert not Interruption.objects.exists()
    assert history.changes_to(Interruption, [pk]).filter(action="deleted").exists()


def test_the_stations_silent_behind_a_link_are_confirmed_and_ended_together(person):
    client, first = person("operator"), silence()
    silence("XX.B1", "1973-01-01T00:00:40Z")
    address = f"/interruptions/change/?along_with={first.pk}"
    typed = as_shown(client.get(address))
    later = silence("XX.B1", "1973-01-01T00:05:00Z")
    client.post(address, typed | {"cause": "telemetry", "ticket": "T-9", "end_now": ""})
    changed = Interruption.objects.filter(cause="telemetry", ticket="T-9", provisional=False)
    assert changed.exclude(end=None).count() == 2
    assert Interruption.objects.get(provisional=True) == later


def test_a_change_to_a_withdrawn_entry_changes_none(person):
    client, gone = person(), silence()
    silence("XX.B1")
    typed = as_shown(client.get("/interruptions/change/"))
    gone.delete()
    assert "no longer in the log" in client.post("/interruptions/change/", typed).text
    assert Interruption.objects.get().provisional


@pytest.mark.parametrize("cause", ["unknown", "telemetry"])
def test_a_row_of_a_file_confirms_the_entry_that_silence_opened(cause):
    silence()
    outcome = take("interruptions", f"station,start,cause\nA0,1973-01-01,{cause}\n")
    assert list(Interruption.objects.values_list("cause", "provisional")) == [(cause, False)]
    assert not outcome.problems


def test_the_api_logs_at_many_stations(api):
    client, entry = api("operator"), {"link": "R1", "cause": "telemetry", "system": "sp"}
    made = client.post("/api/v1/interruptions/many/", entry).json()
    assert [(e["station"], e["system"]) for e in made] == [("XX.A0", "SP"), ("XX.B1", "SP")]
    assert client.post("/api/v1/interruptions/many/", {}).status_code == 400
    assert client.delete(f"/api/v1/interruptions/{made[0]['id']}/").status_code == 204


@pytest.mark.one_database
def test_only_operators_write_to_the_log(person, api):
    client, pk = person("maintainer"), silence().pk
    for path in ("new/", "change/", f"{pk}/", f"{pk}/end/", f"{pk}/delete/"):
        assert client.post(f"/interruptions/{path}").status_code == 403
    assert api("maintainer").post("/api/v1/interruptions/many/", {}).status_code == 403
    assert "End now" not in client.get("/interruptions/").text
    assert f"/from/interruption/{pk}/" in client.get(f"/interruptions/{pk}/").text


def test_the_timeline_has_every_station_and_a_colour_for_each_cause(person):
    take(
        "interruptions",
        """
        station,start,end,cause,note
        A0,1972-12-01,1973-01-01 06:00,power,<b>fuse</b>
        A0,1973-01-01 12:00,,telemetry,
        A0,1972-01-01,1972-01-02,testing,
        """,
    )
    figure = (
        person("viewer")
        .get("/interruptions/timeline/?from=1973-01-01&to=1973-01-01")
        .context["figure"]
    )
    assert figure.layout["yaxis"]["ticktext"] == ["XX.A0", "XX.B1"]
    assert {bar["name"]: bar["x"][0] / 3.6e6 for bar in figure.data} == {
        "power": 6,
        "telemetry": 12,
    }
    assert len({bar["marker"]["color"] for bar in figure.data}) == 2
    assert "&lt;b&gt;fuse" in figure.data[1]["hovertext"][0]


def test_the_timeline_of_a_network_has_no_rows_for_the_others(person):
    take("inventory", "network,station\nYY,C1")
    page = person("viewer").get("/interruptions/timeline/?network=yy")
    assert list(page.context["page"]) == ["YY.C1"]


def test_a_long_timeline_is_paged_with_the_worst_first(person):
    take("inventory", "network,station\n" + "".join(f"YY,S{n}\n" for n in range(timeline.ROWS)))
    take("interruptions", "station,start\nS9,1973-01-01\n")
    client = person()
    rows = client.get("/interruptions/timeline/").context["page"]
    assert (rows[0], rows.paginator.num_pages) == ("YY.S9", 2)
    assert "in the future" in client.get("/interruptions/timeline/?from=2999-01-01").text


def test_the_api_neither_ignores_a_network_nor_lists_another(api):
    entry = {"station": "A0", "start": "1973-01-01T00:00:00Z"}
    assert api().post("/api/v1/interruptions/", entry | {"network": "YY"}).status_code == 400
    api().post("/api/v1/interruptions/", entry)
    counts = [
        api().get(f"/api/v1/interruptions/?network={n}").json()["count"] for n in ("xx", "YY")
    ]
    assert counts == [1, 0]
