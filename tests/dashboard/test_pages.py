import csv
import io
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.models import Job
from dashboard import map as station_map
from dashboard import station_states
from dashboard.demo import lasa_record, start
from dashboard.problems import tracking
from stations.models import Station
from tests.support.records import take


def states():
    return [
        (item.station.code, item.state) for item in station_states.assess(Station.objects.all())
    ]


@pytest.mark.one_database
def test_a_station_is_healthy_only_on_evidence_and_the_worst_is_first(array):
    take("limits", "metric,low\nv,0\n")
    assert states() == [("XX.A0", "unknown"), ("XX.B1", "unknown")]
    take("status", f"time,station,v\n{times.iso(times.now())},A0,1\n")
    assert states() == [("XX.B1", "unknown"), ("XX.A0", "healthy")]
    take("calibrations", "time,channel,sensitivity,unit\n1973-01-01,A0.10.SHZ,5,mV/nm\n")
    assert states()[0] == ("XX.A0", "degraded")
    take("interruptions", "station,start,cause\nB1,1973-01-01,power\n")
    assert states()[0] == ("XX.B1", "down")


@pytest.mark.slow
def test_the_overview_asks_as_many_queries_for_many_stations(array, person, run_jobs):
    """Some are regular, some lack channels, and some are offline, overdue and short of power."""
    client, counts = person(), []
    client.get("/wall/")  # The first visit of a day renews the session.
    past, soon = (times.now().date() + timedelta(days) for days in (-30, 30))
    for count in (1, 4, 50):
        numbers = range(count)
        stations = "".join(
            f"YY,S{n},BHZ,{past}\nYY,B{n},,{past}\nYY,L{n},BHZ,{past}\nYY,P{n},BHZ,{past}\n"
            for n in numbers
        )
        take("inventory", "network,station,channel,start\n" + stations)
        visits = "".join(f"L{n},offline,{past},\nP{n},offline,{soon},40\n" for n in numbers)
        take("visits", "station,reporting,next_visit,battery_days\n" + visits)
        run_jobs()
        tracking.refresh()
        with CaptureQueriesContext(connection) as queries:
            page, wall = client.get("/"), client.get("/wall/")
            client.get("/states/?view=grid")
            client.get("/stations/")
        counts.append(len(queries))
        assert page.context["total"] == 4 * count + 2
        for words in ("no channels (", "A visit is overdue", "last until the next visit"):
            assert words in page.text + wall.text
    assert max(counts) == counts[0]


def test_many_files_at_once_ask_for_one_refresh_of_the_figures(array):
    take("inventory", "network,station\nXX,C2\n")
    assert Job.objects.filter(name="refresh-figures").count() == 1


@pytest.mark.one_database
def test_the_channel_page_plots_results_against_the_band(array, person):
    take(
        "calibrations",
        "time,channel,sensitivity,unit\n1973-01-01,A0.10.SHZ,5,mV/nm\n1973-01-02,A0.10.SHZ,20,mV/nm\n",
    )
    [figure] = person("viewer").get("/channels/XX.A0.10.SHZ/").context["figures"]
    assert figure.data[-1]["y"] == [5, 20]
    assert [(shape["y0"], shape["y1"]) for shape in figure.layout["shapes"]] == [(17, 23)]


def test_a_network_astride_the_date_line_stays_together(db):
    take("inventory", "network,station,latitude,longitude\nXX,A,-40,178\nXX,B,-44,-176\n")
    assert station_map.draw(station_states.assess(Station.objects.all())).data[0]["x"] == [178, 184]


@pytest.mark.parametrize("now", ["2026-03-02T00:00Z", "2026-03-04T12:00Z", "2031-12-28T23:59Z"])
def test_the_demo_moves_by_whole_weeks_and_holds_nothing_from_the_future(now):
    now = times.parse_time(now)
    assert lasa_record.shift_for(now) % timedelta(weeks=1) == timedelta(0)
    rows = csv.DictReader(io.StringIO(lasa_record.moved("calibrations", now).decode()))
    assert now - timedelta(weeks=1) < max(times.parse_time(row["time"]) for row in rows) <= now


def test_the_demo_never_clears_a_real_database(home):
    (home / "arraycenter.sqlite3").write_text("someone's data")
    with pytest.raises(Refusal, match="not the demo's"):
        start.clear()


def test_the_demo_link_opens_nothing_outside_the_demo(client, db):
    assert client.get(start.sign_in.link().partition(":8000")[2]).status_code == 404


def test_a_station_is_closed_once_all_its_channels_have_ended(db):
    rows = (
        "XX,A,BHZ,2020-01-01\nXX,A,BHN,\nXX,B,BHZ,2020-01-01\nXX,C,,2020-01-01\nXX,D,,2999-01-01\n"
    )
    take("inventory", "network,station,channel,end\n" + rows)
    assert [code for code, state in states() if state == "closed"] == ["XX.B", "XX.C"]
