import io

import pytest
from django.core.management import call_command
from django.urls import reverse

from stations.models import Station
from tests.support.records import take
from tests.waveforms.making import at, records, scan, write
from waveforms import unexplained_gaps


@pytest.mark.slow
@pytest.mark.one_database
def test_a_scan_says_which_days_it_found(tmp_path, person):
    write(tmp_path / "a", records(0, 600), records(2 * 86400 - 600, 600))
    call_command("scan", str(tmp_path), "--register", stdout=(out := io.StringIO()))
    assert "report availability --from 2020-03-01 --to 2020-03-03" in out.getvalue()
    page = person().get(reverse("waveform-sources")).text
    assert "1 file, 1 channel" in page
    assert "2020-03-01 to 2020-03-02" in page


@pytest.mark.one_database
def test_a_change_of_epoch_does_not_split_a_gap(db, tmp_path):
    epochs = "XX,A0,LHZ,2020-01-01,2020-03-01T23:59:59\nXX,A0,LHZ,2020-03-02,"
    take("inventory", f"network,station,channel,start,end\n{epochs}")
    write(tmp_path / "a", records(0, 600), records(2 * 86400, 600))
    scan(tmp_path)
    [outage] = unexplained_gaps.queue(Station.objects.all(), (at(0), at(2 * 86400)))
    assert outage.duration_s == 2 * 86400 - 600
