"""The soak drill on plain `serve` and SQLite. docs/health.md says how to run a long one."""

from contextlib import closing

from tests.support import servers
from tests.support.heavy_work import WEASYPRINT, Installation
from tests.support.soak.embedded_faults import FAULTS
from tests.support.soak.runner import ENVIRONMENT, Soak


def test_every_alarm_arrives_and_no_reading_is_lost_through_all_faults(tmp_path):
    (tmp_path / "weasyprint.py").write_text(WEASYPRINT)
    env = ENVIRONMENT | {"PYTHONPATH": str(tmp_path)}
    with closing(servers.Smtp()) as smtp, closing(Installation(tmp_path, smtp, **env)) as site:
        site.server = site.serve()
        site.viewer = site.token("viewer")
        with closing(Soak(site)) as soak:
            print(soak.run(FAULTS))
