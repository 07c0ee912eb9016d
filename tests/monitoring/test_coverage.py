"""Where nothing is watched, the pages say so."""

from monitoring.alarms import unwatched
from stations.models import Station
from tests.support.records import take


def test_stations_and_readings_that_nothing_judges_are_named(array, person):
    Station.objects.update(heartbeat_s=None)
    take("status", "time,station,volts,humidity\n2026-01-05T10:00Z,A0,12,80\n")
    take("limits", "metric,low,high\nhumidity,,\n")
    viewer = person("viewer")
    assert "Status can raise no alarm at XX.A0, XX.B1." in viewer.get("/alarms/").text
    take("limits", "metric,low\nvolts,11\n")
    assert unwatched.unwatched_stations() == ["XX.B1"]
    assert "for want of a limit: humidity." in viewer.get("/stations/XX.A0/").text
    Station.objects.update(heartbeat_s=600)
    assert "can raise no alarm" not in viewer.get("/alarms/").text
