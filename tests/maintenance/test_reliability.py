from datetime import date, timedelta

import pytest
from django.http import QueryDict

from arraycenter.output.shape import LINKS
from maintenance.listing import WorkOrderFilters, work_orders
from reports import catalogue
from stations.scope import Scope
from tests.support.records import by, report, take

pytestmark = pytest.mark.usefixtures("array")
PERIOD = "1973-01-01", "1973-01-11"


@pytest.fixture
def record():
    take(
        "equipment",
        """
        make,model,serial,kind,station,location,start,end
        Acme,S1,1,Seismometer,A0,10,1970-01-01,
        Acme,S1,2,Seismometer,A0,20,1970-01-01,1973-01-06
        Acme,S1,3,Seismometer,B1,10,1973-01-09,
        Acme,S1,4,Seismometer,,,,
        """,
    )
    take(
        "work-orders",
        """
        opened,completed,station,channel,system,equipment,serial,failure_type,title
        1972-12-22,1973-01-02,A0,,SP,Seismometer,1,1,By its serial
        1973-01-02,1973-01-03,A0,10.SHZ,SP,Seismometer,,3,By its channel
        1973-01-03,1973-01-06,A0,,SP,S1,,3,One of two
        1973-01-04,,B1,,SP,Seismometer,,1,Before there was one
        1973-01-05,1973-01-11,,,,,,5,Nowhere
        """,
    )


def test_repairs_types_and_the_long_term(record):
    found = report("reliability", *PERIOD)
    expected = {
        **{"backlog_start": 1, "detected": 4, "corrected": 3, "backlog_end": 2},
        **{"median_repair_hours": 72, "mean_repair_hours": 120},
        **{"mtbf_hours": 60, "long_term_mtbf_hours": 96},
    }
    assert {key: found["array"][key] for key in expected} == expected
    assert [row["failures"] for row in found["failure_types"]] == [1, 0, 2, 0, 1]


def test_per_unit_figures_come_from_installed_hours(record, person):
    person("maintainer").post("/equipment/lead-time/", {"days": 17})
    found = report("reliability", *PERIOD)
    [model], [stock], [unit] = found["models"], found["model_spares"], found["repeat_units"]
    assert (model["units"], model["unit_hours"], model["failures"]) == (3, 240 + 120 + 48, 2)
    assert model["per_unit_mtbf_hours"] == 204
    # Two units for 408 h at one failure in 204 h: Poisson with a mean of 4.
    assert (stock["expected_failures"], stock["spares"], stock["in_stock"]) == (4, 8, 1)
    assert (unit["serial"], unit["failures"], unit["long_term_failures"]) == ("1", 1, 2)


@pytest.mark.parametrize("scope", [Scope(), Scope(group="B ring")])
def test_every_count_opens_as_many_orders(record, scope):
    counts = {"failures", "long_term_failures", "detected", "corrected", "initiated", "completed"}
    opened = {}
    for kind in ("reliability", "work-orders"):
        for table in catalogue.build(kind, *PERIOD, scope).tables:
            keys = [c.key for c in table.columns if c.key in counts or "backlog" in c.key]
            for row, key in ((row, key) for row in table.rows for key in keys):
                link = row[LINKS][key]
                if link not in opened:
                    filters = WorkOrderFilters(QueryDict(link.partition("?")[2]), work_orders())
                    assert filters.is_valid(), link
                    opened[link] = filters.qs.count()
                assert opened[link] == row[key], (table.key, key)
    assert len(opened) > 20


@pytest.mark.one_database
def test_only_the_system_that_wears_is_flagged():
    days = {"Power": [int(1000 * (n / 40) ** 0.3) for n in range(40)], "SP": range(0, 1000, 25)}
    rows = [
        f"{date(1971, 1, 1) + timedelta(day)},{system},1,Failed"
        for system, own in days.items()
        for day in own
    ]
    take("work-orders", "\n".join(["opened,system,failure_type,title", *rows]))
    found = report("reliability", "1973-06-01", "1973-09-27")
    verdicts = {name: row["trend"] for name, row in by("system", found["systems"]).items()}
    assert verdicts == {"Power": "ageing", "SP": "no trend", "LP": "too few"}
    assert "Power" in found["cautions"][0]


def test_the_pareto_plot_holds_every_failure_largest_first(record):
    bars, share = catalogue.build("reliability", *PERIOD).figures[0].data
    assert list(zip(bars["y"], bars["x"], strict=True)) == [
        ("SP: Seismometer", 2),
        ("SP: S1", 1),
        ("Unspecified", 1),
    ]
    assert share["x"] == [50, 75, 100]


def test_a_period_that_begins_long_before_the_records_says_so(record):
    [caution] = report("reliability", "1970-01-01", "1973-01-11")["cautions"]
    assert "first work order on record is of 1972-12-22" in caution
