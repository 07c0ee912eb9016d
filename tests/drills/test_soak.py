"""The soak drill on PostgreSQL and Redis. docs/health.md says how to run a long one."""

from contextlib import closing

from tests.support.production import running_production
from tests.support.soak.production_faults import FAULTS
from tests.support.soak.runner import ENVIRONMENT, Soak


def test_every_alarm_arrives_and_no_reading_is_lost_through_all_faults(tmp_path):
    with running_production(tmp_path, **ENVIRONMENT) as site:
        with closing(Soak(site)) as soak:
            print(soak.run(FAULTS))
        site.stops_in_good_order()
