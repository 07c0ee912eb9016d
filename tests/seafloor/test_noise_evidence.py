"""Whether the noise bears a clock correction out."""

import pytest

from quality.clocks import daily_checks
from seafloor import noise_evidence, record_correction
from seafloor.models import Deployment
from tests.quality import clock_network
from tests.quality.clock_network import A, B, C
from tests.support.records import take
from tests.waveforms import making

pytestmark = pytest.mark.django_db

DAYS = 6
# Seconds gained a day. No two clocks agree, as on the seafloor.
RATES = {A: 0.3, B: -0.2, C: 0.05}


def note_syncs(rates, end="2020-03-08"):
    header = "station,start,end,start_sync_instrument,start_sync_reference,"
    header += "end_sync_instrument,end_sync_reference\n"
    rows = [
        f"{station},2020-03-02,{end},2020-03-02,2020-03-02,"
        f"2020-03-08 00:00:{30 + rate * DAYS:07.4f},2020-03-08 00:00:30\n"
        for station, rate in rates.items()
    ]
    take("deployments", (header + "".join(rows)).encode())


def verdicts():
    return [noise_evidence.assess(row).verdict for row in Deployment.objects.all()]


@pytest.mark.slow
def test_a_correction_is_held_against_the_noise(tmp_path, api, person):
    take("inventory", clock_network.inventory())
    note_syncs(RATES)
    assert verdicts() == ["unknown"] * 3
    for number in range(DAYS):
        errors_s = {station: rate * (number + 0.5) for station, rate in RATES.items()}
        clock_network.write(tmp_path, number, errors_s)
    making.scan(tmp_path, register=False)
    daily_checks.check_due_dates()
    assert verdicts() == ["passed"] * 3

    note_syncs(RATES | {B: 0.2})
    assert verdicts() == ["passed", "failed", "passed"]
    wrong = Deployment.objects.get(station__code=B)
    assert "not borne out" in person("viewer").get(wrong.get_absolute_url()).text
    answer = api("viewer").get(f"/api/v1/deployments/{wrong.pk}/noise/").json()
    assert answer["verdict"] == "failed"
    assert answer["days"][-1]["clock_error_s"] == pytest.approx(-1.8, abs=0.4)

    note_syncs(RATES, end="2020-09-01")
    assert verdicts() == ["unknown"] * 3

    # Data whose headers say that it is corrected is taken as it is, drift and all.
    note_syncs(RATES)
    last = tmp_path / f"{A}..LHZ.{DAYS - 1}"
    content = last.read_bytes()
    last.write_bytes(record_correction.apply_correction(content[:4096], 0) + content[4096:])
    assert verdicts() == ["failed", "passed", "passed"]
