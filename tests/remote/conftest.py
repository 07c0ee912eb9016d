import pytest

from monitoring.models import Reading


@pytest.fixture
def stored(db):
    """`stored()` gives every reading as its station, metric and value."""

    def readings():
        found = Reading.objects.order_by("series__station__code", "series__metric", "time")
        return [(r.series.station.code, r.series.metric, r.value) for r in found]

    return readings
