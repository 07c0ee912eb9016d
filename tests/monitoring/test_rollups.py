import random
from datetime import timedelta

import pytest

from monitoring.models import Series
from monitoring.status import rollups
from tests.support.records import take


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
