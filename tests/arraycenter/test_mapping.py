import json
from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from lxml import html

from arraycenter.accounts.roles import Actor
from arraycenter.models import Change, ColumnMapping
from monitoring.models import Interruption, Series
from tests.support.records import attempt, take

pytestmark = pytest.mark.usefixtures("array")

LOG = "Störungen\nOrt;Tag;Uhr;Dauer;Wer\nA0;25.06.1973;15:00;1,5;Eva\n"
LATER = "WER, ort ,Tag,Uhr,Dauer\nEva,B1,1973-06-26,10:00,2\n"
PAIRS = (("Ort", "station"), ("Tag", "start"), ("Uhr", "start"), ("Dauer", "duration (h)"))


def logged():
    return [(e.station.code, f"{e.start:%d %H}", e.hours) for e in Interruption.objects.all()]


def test_a_mapping_is_remembered_for_the_same_headings_and_says_so():
    assert "--map" in attempt("interruptions", LOG).problems[0].cause
    take("interruptions", LOG, mapping=PAIRS)
    said, ignored = take("interruptions", LATER).warnings
    assert logged() == [("XX.B1", "26 10", 2), ("XX.A0", "25 15", 1.5)]
    assert said.startswith("columns mapped as remembered for these headings: 'ort' as station")
    assert ignored == "columns ignored: 'WER'"
    assert attempt("interruptions", LATER.replace("WER", "Was")).refused
    assert attempt("work-orders", LATER).refused


def test_only_a_stored_file_leaves_a_mapping():
    take("interruptions", LOG, mapping=PAIRS, dry_run=True)
    assert attempt("interruptions", LOG.replace("A0", "Z9"), mapping=PAIRS).refused
    assert not ColumnMapping.objects.exists()


def test_a_mapping_is_changed_by_giving_another_even_for_the_same_file():
    take("interruptions", LOG, mapping=PAIRS)
    take("interruptions", LOG, mapping=(*PAIRS, ("wer", "note")))
    take("interruptions", LATER)
    assert [entry.note for entry in Interruption.objects.all()] == ["Eva", "Eva"]
    assert Change.objects.filter(model="arraycenter.columnmapping").count() == 2


def test_a_mapping_beats_a_heading_and_can_be_dropped():
    content = "station,start,end,note,Detail\nA0,1973-01-01,,a,b\n"
    outcome = take("interruptions", content, mapping=(("Detail", "note"),))
    assert (Interruption.objects.get().note, outcome.warnings[1]) == (
        "b",
        "columns ignored: 'note'",
    )
    take("interruptions", content, mapping=())
    assert (Interruption.objects.get().note, ColumnMapping.objects.count()) == ("a", 0)


def test_twin_and_blank_headings_can_be_told_apart():
    pairs = (("#1", "station"), ("When", "start"), ("When #2", "end"))
    take("interruptions", ",When,When\nA0,1973-01-01,1973-01-02\n", mapping=pairs)
    assert logged() == [("XX.A0", "01 00", 24)]


def test_a_heading_of_status_can_be_given_a_metric_and_keeps_its_unit():
    pairs = (("Batt (V)", "battery_voltage"), ("Row", ""))
    sender = Actor("logger", "station")
    take("status", "Row,time,station,Batt (V)\n1,1973-01-01,A0,12\n", mapping=pairs, actor=sender)
    assert Series.objects.values_list("metric", "unit").get() == ("battery_voltage", "V")
    assert not ColumnMapping.objects.exists()


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("kind", "content", "pair", "cause"),
    [
        ("interruptions", LOG, ("Platz", "station"), "no heading 'Platz'"),
        ("interruptions", LOG, ("Ort", "place"), "'place' is not a column"),
        ("status", "[]", ("a", "time"), "not a table"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(kind, content, pair, cause):
    assert cause in attempt(kind, content, mapping=(pair,)).problems[0].cause


def press(client, page, button, **choices):
    """Send the form that holds a button, as a browser would."""
    [control] = html.fromstring(page.text).xpath(f"//button[normalize-space()='{button}']")
    [form] = control.xpath("ancestor::form")
    values = dict(form.form_values()) | {"step": control.get("value")}
    for name, value in values.items():
        if (heading := value.rpartition("=")[0]) in choices:
            values[name] = f"{heading}={choices[heading]}"
            assert values[name] in form.inputs[name].value_options
    return client.post("/imports/interruptions/", values, follow=True)


def upload(client, content):
    file = SimpleUploadedFile("log.csv", content.encode())
    return client.post("/imports/interruptions/", {"file": file})


def test_the_page_maps_a_file_whose_columns_it_cannot_find(person):
    client = person("operator")
    page = press(client, upload(client, LOG), "Preview with these columns", **dict(PAIRS))
    assert not ColumnMapping.objects.exists()
    press(client, page, "Import")
    assert logged() == [("XX.A0", "25 15", 1.5)]
    page = upload(client, LATER)
    assert "as remembered" in page.text
    assert "lacks the column" in press(client, page, "Go by the headings alone").text
    assert "Dauer" in person("viewer").get("/imports/mappings/").text
    client.post(f"/imports/mappings/{ColumnMapping.objects.get().pk}/forget/")
    assert attempt("interruptions", LATER).refused


@pytest.mark.one_database
def test_a_file_that_needs_no_mapping_leaves_none(person):
    client, content = person(), "site,start date,start time,end,x\nA0,1973-01-01,10:00,,1\n"
    press(client, press(client, upload(client, content), "Preview with these columns"), "Import")
    assert (Interruption.objects.count(), ColumnMapping.objects.count()) == (1, 0)


@pytest.mark.one_database
def test_the_api_maps_lists_and_forgets(api):
    client, query = api("operator"), "&".join(f"map={h}={c}" for h, c in PAIRS)
    answer = client.post(f"/api/v1/ingest/interruptions/?{query}", LOG, content_type="text/csv")
    assert answer.json()["columns"][0] == {"heading": "Ort", "column": "station"}
    [known] = client.get("/api/v1/mappings/").json()["results"]
    assert known["columns"] == [list(pair) for pair in PAIRS]
    assert client.delete(f"/api/v1/mappings/{known['id']}/").status_code == 204
    bad = client.post("/api/v1/ingest/interruptions/?map=Ort", LOG, content_type="text/csv")
    assert "HEADING=COLUMN" in bad.json()["detail"]


def test_the_commands_map_list_and_forget(tmp_path):
    (path := tmp_path / "log.csv").write_text(LOG, "utf-8")
    flags = [f"--map={heading}={column}" for heading, column in PAIRS]
    call_command(
        "ingest", "interruptions", path, *flags, "--format=json", stdout=(out := StringIO())
    )
    assert json.loads(out.getvalue())["created"] == 1
    call_command("mappings", stdout=(out := StringIO()))
    call_command("mappings", "--forget", out.getvalue().split()[0])
    assert not ColumnMapping.objects.exists()
