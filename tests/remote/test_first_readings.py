import pytest

from monitoring.models import Alarm, Series
from remote.visits.expected_metrics import near_misses
from tests.support.records import take

pytestmark = pytest.mark.usefixtures("array")
PAGE = "/remote/readings/?station=XX.A0&way=visit"
LIMITS = "station,metric,low\n,battery_voltage,11.9\n,satellites,4\nXX.B1,tilt,0\n"


@pytest.mark.slow
@pytest.mark.one_database
def test_what_has_a_limit_has_a_box_and_a_visit_ends_at_the_station(person):
    client = person("maintainer")
    assert "Battery voltage (V)" in client.get(PAGE).text
    take("limits", LIMITS)
    boxes = client.get(PAGE).context["form"].boxes()
    assert [box.label for box in boxes] == ["Battery voltage (V)", "Satellites"]
    assert "not a number" in client.post(PAGE, {"way": "visit", "first-satellites": "1O"}).text
    given = {"way": "visit", "first-battery_voltage": "10,2", "first-satellites": "1"}
    page = client.post(PAGE, given, follow=True)
    assert page.redirect_chain == [("/stations/XX.A0/", 302)]
    assert "No limit applies" not in page.text
    assert {(own.unit, repr(own.value)) for own in Series.objects.all()} == {
        ("V", "10.2"),
        ("", "1.0"),
    }
    assert Alarm.objects.count() == 2


def test_a_reading_that_misses_its_limit_is_pointed_out(person):
    take("limits", LIMITS)
    client, given = person("maintainer"), {"way": "radio", "metric-0": "Battery", "value-0": "10"}
    words = "No limit applies to Battery, so it raises no alarm. There is one for battery_voltage"
    assert words in client.post("/remote/readings/?station=A0", given, follow=True).text
    assert words in client.get("/stations/XX.A0/").text


def test_only_a_limit_without_readings_can_have_been_meant():
    limited = ["battery_voltage", "temperature"]
    assert near_misses(["temprature", "battery_current"], limited) == {"temprature": "temperature"}
    assert near_misses(["battery", "battery_voltage"], limited) == {}
    assert near_misses(["mass_position_z"], ["mass_position_u"]) == {}
