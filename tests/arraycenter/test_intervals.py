from datetime import UTC, datetime
from math import inf

from hypothesis import given
from hypothesis import strategies as st

from arraycenter import intervals
from arraycenter.intervals import apportion, intersect, length, subtract, union

span = st.tuples(st.integers(0, 40), st.integers(0, 40))
spans = st.lists(span, max_size=8)


def moments(items):
    return {t for start, end in items for t in range(start, end)}


@given(spans, spans)
def test_the_algebra_agrees_with_sets(left, right):
    a, b = union(left), union(right)
    assert length(a) == len(moments(left))
    assert moments(intersect(a, b)) == moments(left) & moments(right)
    assert moments(subtract(a, b)) == moments(left) - moments(right)
    assert subtract(a, b) == union(subtract(a, b))


@given(st.lists(st.tuples(span, st.sampled_from("abc")), max_size=8))
def test_each_moment_goes_to_the_entry_that_began_first(entries):
    owners = [(t, label) for label, own in apportion(entries).items() for t in moments(own)]
    expected = {
        t: min((e for e in entries if e[0][0] <= t < e[0][1]), key=lambda e: e[0][0])[1]
        for t in moments(s for s, _ in entries)
    }
    assert sorted(owners) == sorted(expected.items())


def test_spans_that_touch_are_joined():
    assert union([(1, 2), (0, 1), (3, 4)]) == [(0, 2), (3, 4)]


def test_an_entry_that_is_covered_to_its_end_gets_no_share():
    assert apportion([((0, 5), "a"), ((2, 5), "b")]) == {"a": [(0, 5)]}


def test_a_missing_start_or_end_is_unbounded():
    time = datetime(1970, 1, 2, tzinfo=UTC)
    assert intervals.span(None, time) == (-inf, 86_400)
    assert intervals.span(time, None) == (86_400, inf)
