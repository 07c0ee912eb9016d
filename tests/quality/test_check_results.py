from datetime import UTC, datetime, timedelta

import pytest

from arraycenter.periods import Period
from monitoring.models import Defect
from quality import channel_ratings, check_results, evidence
from quality.models import CheckResult, Finding
from stations.models import Channel
from stations.scope import Scope

FIRST = datetime(2025, 3, 1, tzinfo=UTC)
VERDICTS = {"+": "passed", "-": "failed", "?": "unknown"}


def day(number):
    return FIRST + timedelta(days=number)


@pytest.fixture
def channel(array):
    return Channel.objects.get(code="XX.A0..LHZ")


def store(channel, signs, first=0, conclusive=True):
    results = [
        CheckResult(channel=channel, time=day(n), verdict=VERDICTS[sign], conclusive=conclusive)
        for n, sign in enumerate(signs, first)
    ]
    check_results.store("clock", [channel.pk], results, day(first), day(first + len(signs)))


def test_repeated_failures_open_a_defect_that_only_a_pass_closes(channel):
    store(channel, "+-")
    assert Finding.objects.get().state == "suspicion"
    store(channel, "?-?", first=2)
    assert list(Defect.objects.values_list("quantity", "opened", "closed")) == [
        ("clock", day(1), None)
    ]
    assert channel_ratings.ratings([channel])[0]["timing"].state == "unsatisfactory"
    store(channel, "+", first=5)
    assert Defect.objects.get().closed == day(5)
    assert channel_ratings.ratings([channel])[0]["timing"].time == day(5)


def test_results_that_are_withdrawn_take_their_defect_with_them(channel):
    store(channel, "+--")
    unchanged = CheckResult.objects.get(time=day(0)).pk
    store(channel, "+??")
    assert not Finding.objects.exists()
    assert not Defect.objects.exists()
    assert CheckResult.objects.get(time=day(0)).pk == unchanged


@pytest.mark.one_database
def test_a_failure_that_may_be_another_channels_stays_unconfirmed(channel):
    store(channel, "---", conclusive=False)
    assert Finding.objects.get().state == "suspicion"
    assert not Defect.objects.exists()


def test_an_unknown_result_does_not_count_as_a_check(channel):
    store(channel, "?+")
    assert not evidence.any_in(Period(day(0), day(1)), Scope())
    assert evidence.any_in(Period(day(1), day(2)), Scope())
