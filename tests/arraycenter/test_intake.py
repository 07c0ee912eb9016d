import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from arraycenter.models import Change, Import
from monitoring.models import Interruption
from tests.support.records import attempt, places, take
from tests.support.site import LASA

pytestmark = pytest.mark.usefixtures("array")

GOOD = "station,start,end,cause\nA0,1973-01-01,1973-01-02,power\n"
MIXED = GOOD + "AO,1973-01-01,,\nB1,1973-01-02,1973-01-01,\nB1,someday,,weather\n"


def test_one_bad_row_keeps_the_whole_file_out_and_every_one_is_listed(home):
    before = Change.objects.count(), Import.objects.count(), len([*home.rglob("*")])
    outcome = attempt("interruptions", MIXED)
    assert places(outcome) == [(3, "station"), (4, "end"), (5, "start"), (5, "cause")]
    assert "did you mean A0?" in outcome.problems[0].cause
    assert not Interruption.objects.exists()
    assert (Change.objects.count(), Import.objects.count(), len([*home.rglob("*")])) == before


def test_skip_invalid_stores_the_good_rows():
    outcome = attempt("interruptions", MIXED, skip_invalid=True)
    assert (outcome.created, outcome.bad_rows, Interruption.objects.count()) == (1, 3, 1)


def test_a_dry_run_counts_and_stores_nothing():
    assert take("interruptions", GOOD, dry_run=True).created == 1
    assert not Interruption.objects.exists()


def test_the_same_file_twice_changes_nothing_and_the_original_is_kept():
    assert take("interruptions", GOOD).source.path.read_text() == GOOD
    before = Change.objects.count(), Import.objects.count()
    again = take("interruptions", GOOD)
    assert (again.created, again.updated, again.unchanged) == (0, 0, 1)
    assert (Change.objects.count(), Import.objects.count()) == before


def test_new_values_update_the_record_and_history_keeps_the_old():
    take("interruptions", GOOD)
    source = take("interruptions", GOOD.replace("01-02", "01-03")).source
    change = Change.objects.get(action="updated")
    assert (change.before, change.after) == (
        {"end": "1973-01-02T00:00:00Z"},
        {"end": "1973-01-03T00:00:00Z"},
    )
    assert (change.actor, change.source) == ("tester", source)
    assert take("interruptions", GOOD).updated == 1


def test_a_column_that_the_file_lacks_keeps_its_values():
    take("interruptions", GOOD)
    take("interruptions", "station,start,cause,ticket\nA0,1973-01-01,power,T-9\n")
    assert Interruption.objects.values_list("end__day", "ticket").get() == (2, "T-9")


def test_an_old_file_does_not_undo_a_later_edit(api):
    take("interruptions", GOOD)
    api().patch(f"/api/v1/interruptions/{Interruption.objects.get().pk}/", {"end": "1973-01-09"})
    assert "has been edited" in take("interruptions", GOOD).warnings[0]
    assert Interruption.objects.get().end.day == 9


def test_of_two_rows_with_one_key_the_later_is_used_and_named():
    outcome = take("interruptions", GOOD + "A0,1973-01-01,1973-01-05,power\n")
    assert outcome.warnings == ["line 3 has the same key as line 2, and replaces it"]
    assert Interruption.objects.get().end.day == 5


@pytest.mark.one_database
@pytest.mark.parametrize("media_type", ["text/csv", "application/x-www-form-urlencoded"])
def test_the_api_takes_a_body(api, media_type):
    answer = api("operator").post("/api/v1/ingest/interruptions/", GOOD, content_type=media_type)
    assert (answer.status_code, answer.json()["created"]) == (200, 1)


def test_the_api_takes_a_multipart_file_and_lists_its_errors(api):
    upload = {"file": SimpleUploadedFile("log.csv", MIXED.encode())}
    answer = api("operator").post("/api/v1/ingest/interruptions/", upload, format="multipart")
    assert (answer.status_code, answer.json()["name"]) == (400, "log.csv")
    assert [error["line"] for error in answer.json()["errors"]] == [3, 4, 5, 5]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("path", "status"),
    [("interruptions/?dryrun=1", 400), ("interruptions/?timezone=Mars", 400), ("rumours/", 404)],
)
def test_the_api_refuses_what_it_does_not_know(api, path, status):
    assert api().post(f"/api/v1/ingest/{path}", GOOD, content_type="text/csv").status_code == status
    assert not Interruption.objects.exists()


def test_a_file_over_the_limit_is_refused(api, settings):
    settings.MAX_FILE_BYTES = 10
    assert (
        api().post("/api/v1/ingest/interruptions/", GOOD, content_type="text/csv").status_code
        == 413
    )


@pytest.mark.one_database
def test_an_upload_is_previewed_before_it_is_stored(person):
    client, upload = person("operator"), SimpleUploadedFile("log.csv", MIXED.encode())
    preview = client.post("/imports/interruptions/", {"file": upload, "timezone": ""})
    assert "3 of 4 rows" in preview.text
    held = {name: preview.context["form"].data[name] for name in ("ticket", "name")}
    client.post("/imports/interruptions/", held | {"step": "commit"})
    assert not Interruption.objects.exists()
    done = client.post("/imports/interruptions/", held | {"step": "commit-good"}, follow=True)
    assert "Rows that were skipped" in done.text
    assert Interruption.objects.count() == 1
    assert b"".join(client.get(f"{done.request['PATH_INFO']}original/")) == MIXED.encode()


@pytest.mark.one_database
@pytest.mark.parametrize(
    "kind", ["inventory", "tolerances", "status", "interruptions", "calibrations", "work-orders"]
)
def test_a_blank_template_is_a_file_without_rows(person, kind):
    assert take(kind, person().get(f"/imports/{kind}/template/").content).rows == 0


def test_an_old_file_that_undoes_a_newer_one_says_so():
    for content in (GOOD, GOOD.replace("01-02", "01-03")):
        take("interruptions", content)
    assert "put back to its values: 1" in take("interruptions", GOOD).warnings[0]


@pytest.mark.one_database
def test_a_file_of_another_kind_is_refused():
    assert "kind inventory" in attempt("interruptions", LASA / "inventory.csv").problems[0].cause


def test_an_end_under_an_unknown_heading_does_not_make_outages_endless():
    assert attempt("interruptions", "station,start,back\nA0,1973-01-01,1973-01-02\n").refused
    take(
        "interruptions",
        "station,system,start,Duration hours,reason\nA0,short period,1973-01-01,2,power\n",
    )
    entry = Interruption.objects.get()
    assert (entry.system, entry.hours, entry.cause) == ("SP", 2, "power")
