import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashboard import map_labels
from stations import map_projection


@given(st.floats(-179, 170), st.lists(st.floats(0, 9), max_size=5))
def test_a_network_keeps_its_longitudes(west, steps):
    longitudes = [west, *(west + step for step in steps)]
    assert map_projection.eastings(longitudes) == longitudes


def test_a_network_astride_180_stays_whole():
    assert map_projection.eastings([119.7517]) == [119.7517]
    assert map_projection.eastings([179.5, -179.5, 181]) == pytest.approx([179.5, 180.5, 181])


def test_names_give_way_to_markers_and_to_worse_stations():
    sides = map_labels.sides(["ALP1"] * 7, [0] * 6 + [1], [0] * 6 + [1])
    assert sides[:2] == ["top center", "bottom center"]
    assert sides[4:] == ["", "", "top center"]
    assert map_labels.sides(["A", "B", "C"], [0, 0, 0], [0, 0.04, 1])[0] == "bottom center"
