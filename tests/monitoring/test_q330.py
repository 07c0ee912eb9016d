import pytest
from hypothesis import given

from arraycenter.intake.options import Options
from maintenance.timeline import Timeline
from monitoring.alarms import operator_actions
from monitoring.formats import q330
from monitoring.models import Alarm
from stations.models import Station
from tests.monitoring.making import damaged, facts, of_table, stored
from tests.support.records import TESTER, take

LOG = b"""\
[2026-01-05 09:32:16.000000] New Digitizer Phase=External Marks
[2026-01-05 09:32:20.500000] Time Jump of -12.250000 seconds
[2026-01-05 09:32:20.500000] time label discontinuity: HHZ -12.250000
"""


@given(damaged(LOG))
def test_damage_never_invents_a_value(content):
    found = facts(of_table(q330.read(content, Options(station="A0"))))
    assert {fact[1:] for fact in found} <= {("clock_jump", -12.25)}


def test_a_jumps_alarm_lasts_until_it_is_seen(array, clock):
    def states():
        return [alarm.state for alarm in Alarm.objects.order_by("opened")]

    take("limits", operator_actions.PRESETS["datalogger"])
    take("status", LOG, station="A0")
    assert states() == ["open"]
    operator_actions.acknowledge(Alarm.objects.get(), TESTER)
    take("status", LOG.replace(b"09:32", b"08:00"), station="A0")
    take("limits", "metric,low,high\nclock_jump,-1,1")
    assert states() == ["closed"]
    clock.skip(3600)
    take("status", LOG.replace(b"09:32", b"10:32"), station="A0")
    assert states() == ["closed", "open"]


@pytest.mark.one_database
@pytest.mark.field
def test_a_real_log_has_one_jump(array, field):
    take("status", field / "status" / "0407LOG.ms", station="A0")
    assert stored("clock_jump") == [3.0004]
    [event] = Timeline(Station.objects.get(code="XX.A0"), "datalogger")[:5]
    assert (f"{event.time:%F %T}", event.detail) == (
        "2018-12-17 22:32:20",
        "The clock jumped by +3.0004 s",
    )
    assert take("status", field / "status" / "0407LOG.ms", station="A0").created == 0
