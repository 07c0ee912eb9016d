"""Search finds serial numbers, tickets and notes."""

from datetime import timedelta

import pytest

from arraycenter import times
from dashboard import search
from dashboard.models import Handover, Problem, ProblemEvent
from maintenance.models import AccessNote, Comment, Repair, Unit, WorkOrder
from monitoring.models import Interruption
from stations.models import Station
from tests.support.records import take

pytestmark = pytest.mark.usefixtures("array")


def hits(text):
    return [hit for results in search.find(text) for hit in results.hits]


def test_a_serial_number_or_a_ticket_opens_its_record(person):
    take("equipment", "make,model,serial,station,start\nGüralp,3T,T35621,A0,2020-01-01\n")
    take("interruptions", "station,start,ticket,note\nB1,2020-03-01,TT-4471,Digger cut the line\n")
    client = person("viewer")
    assert client.get("/search/?q=t35621").url == Unit.objects.get().get_absolute_url()
    assert (
        client.get("/search/?q=tt-4471").url == f"/interruptions/{Interruption.objects.get().pk}/"
    )
    assert [hit.detail for hit in hits("GÜRALP 356")] == ["at XX.A0"]
    assert "Digger cut the line" in client.get("/search/?q=line+digger").text


@pytest.mark.one_database
def test_notes_are_found_with_the_passage_that_holds_the_word(person):
    order = WorkOrder.objects.create(number="W1", title="Mend", opened=times.now())
    Comment.objects.create(order=order, text=f"{'Wet. ' * 99}A <b>badger</b> dug. {'Dry. ' * 99}")
    Repair.objects.create(order=order, action="Filled the badger's hole")
    AccessNote.objects.create(station=Station.objects.get(code="XX.A0"), text="Mind the badger")
    found, client = hits("Badger"), person("viewer")
    assert [hit.name for hit in found] == ["W1", "W1", "Access to XX.A0"]
    assert all("badger" in hit.detail and len(hit.detail) < 150 for hit in found)
    assert all("badger" in client.get(hit.url).text for hit in found)
    assert "&lt;b&gt;badger" in client.get("/search/?q=badger").text


@pytest.mark.one_database
def test_notes_on_problems_and_old_handovers_are_found(person):
    then = times.now() - timedelta(days=9)
    problem = Problem.objects.create(title="XX.A0 is silent", since=then, onset=then, noticed=then)
    ProblemEvent.objects.create(problem=problem, actor="ann", note="Rang the farmer")
    Handover.objects.create(time=then, author="ann", note="The farmer will ring back")
    on_problem, handed_over = hits("farmer")
    assert on_problem.url == problem.get_absolute_url()
    assert "The farmer will ring back" in person().get(handed_over.url).text
