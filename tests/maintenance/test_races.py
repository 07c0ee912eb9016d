"""Several people, or workers, at the same instant."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from arraycenter import times
from arraycenter.errors import Refusal
from maintenance import orders, origins, revisions
from maintenance.models import Routine, WorkOrder
from maintenance.routines import planning
from monitoring.models import Interruption
from tests.support.records import TESTER, take


def at_once(action):
    """How many of four threads were not refused."""
    start = threading.Barrier(4)

    def run(number):
        try:
            start.wait()
            action(number)
        except Refusal:
            return False
        finally:
            connection.close()
        return True

    with ThreadPoolExecutor(4) as pool:
        return sum(pool.map(run, range(4)))


@pytest.mark.django_db(transaction=True)
def test_one_order_is_filed_one_edit_wins_and_a_routine_raises_once(array):
    take("interruptions", "station,start\nA0,1973-01-01\n")
    trouble = Interruption.objects.get().pk
    assert at_once(lambda _: origins.file_from("interruption", trouble, TESTER)) == 4
    order = WorkOrder.objects.get()
    seen = revisions.latest(order)
    assert at_once(lambda n: orders.change(order.pk, {"title": f"Mine {n}"}, TESTER, seen)) == 1
    Routine.objects.create(title="Fence", first_due=times.now().date())
    at_once(planning.raise_all)
    assert WorkOrder.objects.filter(title="Fence").count() == 2
