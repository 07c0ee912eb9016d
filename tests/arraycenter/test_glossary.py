import pytest
from django.urls import reverse

from arraycenter.output import text
from maintenance.models import WorkOrder
from reports import catalogue
from tests.support.records import attempt, take


def test_a_table_explains_only_the_terms_that_it_shows(array, person):
    page = person("viewer").get(reverse("channels"), {"system": "LP"}).text
    assert "LP: long-period channels" in page
    assert "SP: short-period" not in page


def test_a_report_explains_its_systems_in_text_but_not_to_programs(array):
    built = catalogue.build("availability", "1973-01-01", "1973-01-02")
    assert "SP: short-period seismometers" in text.report(built)
    assert "short-period" not in str(built.as_json())


@pytest.mark.one_database
def test_an_order_explains_its_system_and_failure_type(array, person):
    take("work-orders", "opened,title,system,failure_type\n2020-01-01,Dead,SP,1")
    client = person("maintainer")
    assert "Failure type 1: no output." in client.get(reverse("work-orders")).text
    assert "short-period" in client.get(WorkOrder.objects.get().get_absolute_url()).text
    assert '<option value="BB">broadband channels' in client.get(reverse("new-work-order")).text


@pytest.mark.parametrize(
    ("written", "stored"),
    [("No output", 1), ("out of tolerance", 3), ("Transient", 5), ("4.0", 4), ("mode", 2)],
)
def test_a_failure_type_may_be_given_in_plain_words(db, written, stored):
    take("work-orders", f"opened,title,failure_type\n2020-01-01,Dead,{written}")
    assert WorkOrder.objects.get().failure_type == stored


@pytest.mark.parametrize("written", ["broken", "6", "-1"])
def test_an_unknown_failure_type_is_refused_with_the_meanings(db, written):
    outcome = attempt("work-orders", f"opened,title,failure_type\n2020-01-01,Dead,{written}")
    assert "1 (no output)" in str(outcome.problems[0])
