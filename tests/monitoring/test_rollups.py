import random
from datetime import timedelta

import pytest

from monitoring.models import Alarm, Reading, Series
from monitoring.status import retention, rollups
from tests.support.records import take


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("days", [1, 20, 400])
def test_points_keep_the_extremes_whatever_has_been_rolled_up(array, clock, days):
    chance, values = random.Random(1), {}
    start = clock.now - timedelta(days=days)

    def check():
        points = rollups.points(Series.objects.get(), start, clock.now)
        assert [p.time for p in points] == sorted({p.time for p in points})
        assert (min(p.low for p in points), max(p.high for p in points)) == (
            min(values.values()),
            max(values.values()),
        )
        assert sum(p.mean * p.readings for p in points) == pytest.approx(sum(values.values()))

    for spread in (1, 10):
        batch = {
            clock.at(-chance.randrange(1, min(days, 12) * 86400)): chance.gauss(0, spread)
            for _ in range(150)
        }
        values |= batch
        take("status", "time,station,v\n" + "".join(f"{t},A0,{v}\n" for t, v in batch.items()))
        check()
        rollups.roll_up()
        assert Series.objects.get().unrolled is None
        check()


def test_nothing_is_deleted_unless_asked_and_rollups_outlive_retention(array, clock, api):
    old = clock.now - timedelta(days=100)
    take("limits", "metric,high\nv,50\n")
    rows = "".join(
        f"{old + timedelta(minutes=n)},A0,{value}\n" for n, value in enumerate([1, 99, 2])
    )
    take("status", f"time,station,v\n{rows}{clock.now},A0,3\n{old},B1,4\n")

    def tidy():
        retention.purge()
        rollups.roll_up()
        retention.purge()
        return sorted(Reading.objects.values_list("number", flat=True))

    assert tidy() == [1, 2, 3, 4, 99]
    assert api("operator").put("/api/v1/retention/", {"days": 40}).status_code == 403
    assert api().put("/api/v1/retention/", {"days": 4}).status_code == 400
    assert api().put("/api/v1/retention/", {"days": 40}).json() == {"days": 40}
    assert tidy() == [3, 4]
    # A repeat of one deleted reading must not pass for the whole of its hour.
    take("status", f"time,station,v\n{old},A0,1\n")
    assert tidy() == [3, 4]
    series = Series.objects.get(station__code="XX.A0")
    assert [(p.low, p.high) for p in rollups.points(series, old, old + timedelta(days=1))] == [
        (1, 99)
    ]
    assert Alarm.objects.get().value == 99
    api().put("/api/v1/retention/", {"days": None})
    assert [p.high for p in rollups.points(series, old, old + timedelta(days=1))] == [99]
