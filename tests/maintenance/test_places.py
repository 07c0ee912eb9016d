"""Codes that a file gives in columns of their own."""

import pytest

from maintenance.models import Installation, Routine, WorkOrder
from tests.support.records import attempt, places, take

HEADER = "opened,title,network,station,location,channel\n"


@pytest.fixture(autouse=True)
def two_networks(array):
    take("inventory", "network,station,location,channel\nYY,A0,00,SHZ\nYY,A0,DEEP,SHZ\nYY,A0,,SHZ")


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("cells", "place"),
    [
        ("XX,A0,20,SHZ", "XX.A0.20.SHZ"),
        ("yy,a0,0,shz", "YY.A0.00.SHZ"),
        ("YY,A0,,SHZ", "YY.A0..SHZ"),
        ("YY,A0,--,SHZ", "YY.A0..SHZ"),
        ("YY,A0,deep,SHZ", "YY.A0.DEEP.SHZ"),
        ("YY,,,A0.00.SHZ", "YY.A0.00.SHZ"),
        ("XX,XX.A0,10,XX.A0.10.SHZ", "XX.A0.10.SHZ"),
        ("YY,A0,,", "YY.A0"),
    ],
)
def test_network_and_location_complete_an_orders_place(cells, place):
    assert take("work-orders", f"{HEADER}1973-01-01,Dead,{cells}").warnings == []
    order = WorkOrder.objects.get()
    assert (str(order.channel or order.station), order.station.code) == (place, place[:5])


def test_columns_that_name_another_place_are_refused():
    wrong = {
        "YY,B1,,": "station",
        "YY,XX.A0,,": "network",
        "YY,,,XX.A0.10.SHZ": "network",
        "XX,B1,20,SHZ": "channel",
        "XX,B1,,SHZ": "channel",
        "XX,A0,20,10.SHZ": "location",
        "XX,A0,--,10.SHZ": "location",
    }
    rows = "".join(f"1973-01-01,Dead,{cells}\n" for cells in wrong)
    assert places(attempt("work-orders", HEADER + rows)) == list(enumerate(wrong.values(), 2))


@pytest.mark.one_database
def test_a_location_that_picks_no_channel_is_left_out_with_a_warning():
    rows = "1973-01-01,Dead,XX,B1,North vault,SHZ\n1973-01-02,Lid,XX,B1,10,\n"
    [warning] = take("work-orders", HEADER + rows).warnings
    assert "left out: 2 of them, the first on line 2" in warning
    assert [str(order.channel) for order in WorkOrder.objects.all()] == ["None", "XX.B1.10.SHZ"]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("kind", "header", "cells", "model"),
    [
        ("equipment", "model,serial", "S1,7", Installation),
        ("routines", "title,first_due,every,interval", "Mow,2099-01-01,1,year", Routine),
    ],
)
def test_the_network_counts_in_other_files_too(kind, header, cells, model):
    rows = f"{header},network,station\n{cells},YY,A0\n{cells},YY,XX.A0\n"
    assert places(attempt(kind, rows, skip_invalid=True)) == [(3, "network")]
    assert model.objects.get().station.code == "YY.A0"
