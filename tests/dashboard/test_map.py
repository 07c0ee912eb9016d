import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.sparse.csgraph import minimum_spanning_tree

from arraycenter import times
from dashboard import map as station_map
from dashboard import station_states
from dashboard.basemap import geometry, outlines, view
from monitoring.models import Alarm, Incident
from stations.models import Station
from tests.support.records import take

POINTS = st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=2, unique=True)


def is_within(path, point):
    rings = [re.findall(r"(-?[\d.]+),(-?[\d.]+)", ring) for ring in path.split("M")[1:]]
    return sum(Path(np.array(ring, float)).contains_point(point) for ring in rings) % 2 == 1


@pytest.mark.parametrize(
    ("land", "sea", "pole"),
    [
        ([(15.3, 66.6), (14.5, 66.0)], [(12, 67)], 0),  # Nordland
        ([(178, -17.8), (179.3, -16.6)], [(-179.5, -18.5)], 0),  # Fiji
        ([(179.9, 67), (-179.9, 67), (-175, 66.5)], [(-179, 64)], 0),  # Chukotka
        ([(0, -90), (106.8, -78.5)], [(-170, -72)], -1),
        ([(-40, 76)], [(0, 90), (180, 80)], 1),
        ([(-106.2, 46.7), (-106.21, 46.71)], [], 0),  # No coast is in sight.
        ([(20, 0), (-100, 40), (135, -25), (100, -80)], [(-150, 0), (51, 42)], 0),
    ],
)
def test_land_and_sea_are_where_they_are(land, sea, pole):
    seen, points = view.fit(land + sea)
    paths = outlines.paths(seen)
    assert seen.pole == pole
    assert [is_within(paths["land"], p) for p in points] == [True] * len(land) + [False] * len(sea)
    assert sum(path.count(",") for path in paths.values()) <= outlines.MOST_POINTS


def test_a_border_stays_whole_where_the_map_is_crowded():
    seen, _ = view.fit([(6, 46), (9, 47.5), (12, 46), (8, 45)])
    lines = outlines.paths(seen)["borders"].split("M")[1:]
    ends = [np.array(line.split("L")[end].split(","), float) for line in lines for end in (0, -1)]
    # Austria's northern border runs through here, and meets no other.
    assert not [(x, y) for x, y in ends if 10.6 < x < 12.6 and 47.3 < y < 48]


def test_lakes_and_borders_are_drawn_and_the_open_sea_has_none():
    seen, [victoria, _] = view.fit([(33, -1), (35, 1)])
    assert is_within(outlines.paths(seen)["lakes"], victoria)
    assert "borders" in outlines.paths(seen)
    assert outlines.paths(view.fit([(-130, -45)])[0]) == {}
    assert [view.name_longitude(x) for x in (184, 180, 0, 15.5)] == [
        "176°W",
        "180°",
        "0°",
        "15.5°E",
    ]


@settings(max_examples=30)
@given(POINTS)
def test_a_link_is_joined_by_the_shortest_lines(points):
    places = np.array([complex(*point) for point in points])
    pairs = geometry.spanning_tree(points)
    shortest = minimum_spanning_tree(np.abs(places[:, None] - places)).sum()
    assert {index for pair in pairs for index in pair} == set(range(len(points)))
    assert sum(abs(places[a] - places[b]) for a, b in pairs) == pytest.approx(shortest)


@settings(max_examples=30)
@given(st.lists(POINTS, min_size=1, max_size=3), st.floats(0.1, 10))
def test_a_thinned_line_keeps_its_ends_and_stays_near(lines, tolerance):
    lines = [np.array(line, float) for line in lines]
    for line, thin in zip(lines, geometry.simplify(lines, tolerance), strict=True):
        assert (thin[[0, -1]] == line[[0, -1]]).all()
        along = np.linspace(thin[:-1], thin[1:], 400).reshape(-1, 2)
        apart = np.linalg.norm(line[:, None] - along, axis=2).min(axis=1)
        assert apart.max() <= tolerance + 0.1


def test_a_link_is_up_only_while_something_comes_over_it(db):
    def links():
        figure = station_map.draw(station_states.assess(Station.objects.all()))
        return [trace for trace in figure.data if trace["name"].startswith("link")]

    rows = "XX,A,1,1,<R>\nXX,B,1,2,<R>\nXX,C,,,<R>\nXX,D,2,2,alone\n"
    take("inventory", "network,station,latitude,longitude,link\n" + rows)
    [line] = links()
    assert (line["name"], line["x"]) == ("link unknown", [1, 1.5, 2, None])
    assert line["hovertext"][1].startswith("Link &lt;R&gt;")
    take("status", f"time,station,v\n{times.iso(times.now())},A,1\n")
    assert links()[0]["name"] == "link up"
    station = Station.objects.get(code="XX.C")
    Alarm.objects.create(station=station, source="silence", opened=times.now())
    assert links()[0]["name"] == "link partly up"
    Incident.objects.create(kind="link", about="<R>", opened=times.now())
    assert links()[0]["name"] == "link down"
