"""The compose file's commands as local processes, on PostgreSQL, Redis and SMTP of their own.

The drills share one installation, and each leaves it whole. The faults of its parts are in
test_soak.py.
"""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.drill import until
from tests.support.production import LASTING, running_production
from tests.support.site import Site


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with running_production(tmp_path_factory.mktemp("drill")) as made:
        made.furnish()
        yield made


@pytest.fixture
def site(installation):
    installation.flows()
    installation.answers.clear()
    return installation


def test_every_service_passes_its_own_health_check(site):
    assert [name for name in LASTING if not site.healthy(name)] == []
    until(lambda: site.request("GET", "/readyz?all")[0] == 200)
    assert "2 running" in site.run("doctor").stdout
    assert (
        b'arraycenter_processes{part="quick"} 2.0' in site.request("GET", "/metrics", site.key)[1]
    )


def test_the_same_batch_from_many_clients_is_stored_once(site):
    site.alarms.append(station := "XX.F0")
    batch = [site.message(station, n, volts=9) for n in range(50)]
    with ThreadPoolExecutor(12) as pool:
        send = lambda _: site.request("POST", "/api/v1/status/", site.key, batch)  # noqa: E731
        answers = list(pool.map(send, range(12)))
    assert {status for status, _ in answers} == {200}
    assert sum(receipt["accepted"] for _, receipt in answers) == len(site.stored(station)) == 50
    site.balance()


def test_long_jobs_that_are_stuck_delay_no_alarm(site):
    with site.long_jobs_stuck():
        site.raise_alarm()
        site.balance()


def test_a_backup_under_load_is_one_moment(site, tmp_path):
    site.backs_up_consistently(Site(tmp_path))
    refused = site.run("restore", "--replace", site.folder / "backup.zip", check=False)
    assert "Stop it first" in refused.stderr
    site.balance()


def test_all_have_lived_through_it_and_stop_in_good_order(site):
    site.stops_in_good_order()
