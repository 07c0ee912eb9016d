"""The time picker on pages: the last day is included there, and not in the API."""

import re
from datetime import UTC, date, datetime, timedelta
from html import unescape

import pytest
from django.forms import ValidationError

from arraycenter import times
from maintenance.routines.forms import RoutineForm
from monitoring.models import Interruption, Window
from remote.visits.forms import PlanForm
from stations.models import Station


def march(day, hour=0):
    return datetime(2020, 3, day, hour, tzinfo=UTC)


@pytest.fixture
def outage(db):
    station = Station.objects.create(code="XX.A0")
    return Interruption.objects.create(
        station=station, start=march(5, 9), end=march(5, 10), cause="power", note="Blown fuse"
    )


@pytest.mark.parametrize("path", ["/interruptions/", "/stations/XX.A0/history/"])
def test_the_day_picked_as_the_end_is_included_on_a_page_and_not_in_the_api(
    outage, person, api, path
):
    client = person()
    rows = {
        end: len(client.get(path, {"from": "2020-03-01", "to": end}).context["table"].rows)
        for end in ("2020-03-05", "2020-03", "2020-W10", "2020-03-04", "2020-03-05T00:00:00Z")
    }
    assert list(map(bool, rows.values())) == [True, True, True, False, False]
    assert "Blown fuse" in client.get(f"{path}?to=2020-03-05&format=csv").text
    assert api().get(f"/api/v1{path}?to=2020-03-05").json()["results"] == []


@pytest.mark.one_database
def test_reports_trends_and_timelines_read_a_period_alike(outage, person):
    client, asked = person(), {"from": "2020-03-05", "to": "2020-03-05"}
    periods = [
        client.get("/reports/availability/", asked).context["report"].period,
        client.get("/calibrations/trends/", asked).context["period"],
        client.get("/interruptions/timeline/", asked).context["period"],
        client.get("/stations/XX.A0/", asked).context["range"],
    ]
    assert {(period.start, period.end) for period in periods} == {(march(5), march(6))}


@pytest.mark.one_database
def test_the_calendar_steps_back_by_its_own_length(outage, person):
    client = person()
    earlier = client.get("/waveforms/?from=2020-03-08&to=2020-03-14").context["earlier"]
    days = client.get(f"/waveforms/{earlier}").context["days"]
    assert [day.day for day in days] == [1, 2, 3, 4, 5, 6, 7]


def test_a_page_shows_what_it_understood_and_a_preset_keeps_the_other_filters(outage, person):
    client = person()
    page = client.get("/interruptions/?cause=power&from=2020-03&to=2020-03&page=1").text
    understood = re.findall(r'class="understood"[^>]*>([^<]*)', page)
    assert understood == ["Sun 2020-03-01 00:00 UTC", "Wed 2020-04-01 00:00 UTC"]
    preset = unescape(re.search(r'href="([^"]*)">Last week<', page)[1])
    assert preset == "?cause=power&from=last+week&to=last+week"
    typed = client.get("/read-time/?text=02:10&after=2020-03-05 23:00&end=").json()
    assert typed == {"understood": "Fri 2020-03-06 02:10 UTC"}
    assert "is not a time" in client.get("/read-time/?text=soon").json()["error"]


def test_forms_take_phrases_and_an_end_follows_its_start(outage, person):
    client = person("operator")
    entry = {"stations": "A0", "cause": "testing", "start": "2020-03-07 23:00", "end": "02:00"}
    client.post("/interruptions/new/", entry)
    assert Interruption.objects.get(cause="testing").end == march(8, 2)
    earlier = times.now() - timedelta(hours=2)
    window = {"reason": "Visit", "start": f"{earlier:%H}:00", "end": "+2d"}
    client.post("/alarms/windows/new/", window)
    assert Window.objects.get().start > times.now()


@pytest.mark.parametrize(("form", "name"), [(PlanForm, "next_visit"), (RoutineForm, "first_due")])
def test_a_day_is_picked_like_any_time_and_lies_ahead(db, monkeypatch, form, name):
    monkeypatch.setattr(times, "now", lambda: march(4, 12))
    box = form(initial={name: date(2020, 3, 9)})[name]
    assert 'class="time-box"' in str(box)
    assert 'type="text"' in str(box)
    assert 'value="2020-03-09"' in str(box)
    for text in ("2020-03-09", "monday", "+5d"):
        assert box.field.clean(text) == date(2020, 3, 9)
    assert not box.field.has_changed(date(2020, 3, 9), "2020-03-09")
    assert box.field.to_python("") is None
    with pytest.raises(ValidationError, match="is not a time"):
        box.field.clean("soonish")
