"""From verdicts to defects: ties at one instant, the rows that defects keep, and rulings."""

from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

from arraycenter import times
from arraycenter.errors import Refusal
from monitoring.defects import lifecycle
from monitoring.models import Defect, Ruling
from monitoring.verdicts import Verdict, defective_spans
from stations.models import Channel
from tests.support.records import TESTER, take


def day(number):
    return datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=number)


def failure(number, reason="", channel_id=1):
    return Verdict(channel_id, "damping", day(number), False, reason=reason)


def good(number, reason="", channel_id=1):
    return Verdict(channel_id, "damping", day(number), True, reason=reason)


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        ([failure(1), good(1)], [(failure(1), good(1))]),
        ([failure(0), failure(1), good(1)], [(failure(0), good(1))]),
        ([failure(1, "seen"), good(1)], [(failure(1, "seen"), None)]),
        ([failure(1), good(1, "mended")], [(failure(1), good(1, "mended"))]),
        ([failure(1, "seen"), good(1, "mended")], [(failure(1, "seen"), good(1, "mended"))]),
    ],
)
def test_at_one_instant_a_pass_follows_a_failure_and_a_person_follows_both(verdicts, expected):
    for order in permutations(verdicts):
        assert defective_spans(order) == expected


@pytest.fixture
def channel(db):
    take("inventory", "network,station,location,channel\nXX,A,,BHZ\n")
    return Channel.objects.get()


def store(channel, *spans):
    """Store defects with these first and last days, and return the ids of their rows."""
    verdicts = []
    for opened, closed in spans:
        verdicts.append(failure(opened, channel_id=channel.pk))
        if closed is not None:
            verdicts.append(good(closed, channel_id=channel.pk))
    lifecycle.update_defects([channel.pk], verdicts)
    defects = Defect.objects.order_by("opened")
    expected = [(day(opened), closed and day(closed)) for opened, closed in spans]
    assert [(defect.opened, defect.closed) for defect in defects] == expected
    return [defect.pk for defect in defects]


@pytest.mark.parametrize(
    ("before", "after", "keeps_its_row"),
    [
        ((3, 6), (2, 4), True),
        ((3, 6), (5, None), True),
        ((3, None), (7, 8), True),
        ((3, 3), (3, 3), True),
        ((3, 6), (1, 2), False),
        ((3, 6), (1, 3), False),
        ((3, 6), (6, 8), False),
        ((3, 6), (7, None), False),
    ],
)
def test_a_defect_keeps_its_row_only_if_it_overlaps_it(channel, before, after, keeps_its_row):
    assert (store(channel, before) == store(channel, after)) == keeps_its_row


def test_of_a_defect_that_splits_the_first_part_keeps_the_row(channel):
    [whole] = store(channel, (1, 9))
    first, second = store(channel, (1, 3), (5, 9))
    assert first == whole != second


def test_a_person_cannot_open_a_defect_twice_and_gets_the_one_just_opened(channel):
    first = lifecycle.open_defect(channel, "damping", "Seen", TESTER, day(1))
    with pytest.raises(Refusal, match="already defective"):
        lifecycle.open_defect(channel, "damping", "Seen", TESTER, day(2))
    lifecycle.close_defect(first, "Mended", TESTER, day(3))
    assert lifecycle.open_defect(channel, "damping", "Again", TESTER, day(4)).opened == day(4)


def test_a_defect_closes_once_and_no_sooner_than_it_opened(channel):
    defect = lifecycle.open_defect(channel, "damping", "Seen", TESTER, day(1))
    with pytest.raises(Refusal, match="opened later"):
        lifecycle.close_defect(defect, "Mended", TESTER, day(0))
    lifecycle.close_defect(defect, "A mistake", TESTER, day(1))
    assert (defect.closed, defect.closing_reason) == (day(1), "A mistake")
    with pytest.raises(Refusal, match="was closed at"):
        lifecycle.close_defect(defect, "Mended", TESTER, day(2))


def test_a_ruling_is_of_now_unless_it_says_otherwise_and_never_of_the_future(channel, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: day(5))
    with pytest.raises(Refusal, match="in the future"):
        lifecycle.open_defect(channel, "damping", "Seen", TESTER, day(6))
    assert not Ruling.objects.exists()
    assert lifecycle.open_defect(channel, "damping", "Seen", TESTER).opened == day(5)
