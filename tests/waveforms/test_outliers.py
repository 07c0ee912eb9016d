"""One odd record neither dates a channel nor makes it continuous."""

from datetime import date, timedelta

import pytest

from stations.models import Station
from tests.stations.stationxml import channel, station, xml
from tests.support.records import take
from tests.waveforms.making import DAY, figures, records, scan, write
from waveforms import expected_epochs

pytestmark = pytest.mark.django_db

CODE = "XX.A1..VHZ"
ROLLED = str(date.fromisoformat(DAY) - timedelta(weeks=1024))


@pytest.mark.one_database
@pytest.mark.parametrize(("epoch_start", "day"), [("", "2011-05-05"), ("1995-01-01", ROLLED)])
def test_one_slow_record_does_not_make_the_years_after_it_missing(tmp_path, epoch_start, day):
    take("inventory", f"network,station,channel,start\nXX,A1,VHZ,{epoch_start}\n")
    stray = records(0, 2000, CODE, 0.1, day=day)
    scan(write(tmp_path / "a", stray, records(0, 43_200, CODE, 0.1)))
    assert figures(-86_400, 0, CODE)["basis"] == "none"
    assert figures(code=CODE)["availability_pct"] == 50


@pytest.mark.parametrize(("types", "counts"), [("CONTINUOUS", False), ("TRIGGERED", True)])
def test_one_long_trigger_overrules_only_a_file_that_calls_all_triggered(tmp_path, types, counts):
    accelerometer = channel("VNZ", end="2020-03-01T23:59:59", types="TRIGGERED")
    take("inventory", xml(station(channel("VHZ", types=types), accelerometer)))
    scan(write(tmp_path / "a", records(7200, 4200, "XX.A1..VNZ", 0.1)), register=False)
    counted = expected_epochs.counted_epochs(Station.objects.all())
    assert counted.filter(channel__code="XX.A1..VNZ").exists() == counts
