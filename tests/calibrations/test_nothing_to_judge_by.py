"""Without limits or tests, nothing is within tolerance."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps

from arraycenter import times
from calibrations import programme
from calibrations.models import Result
from monitoring.defects import lifecycle
from monitoring.models import Defect
from quality import channel_ratings
from stations.models import Channel
from tests.support.records import report, take

pytestmark = pytest.mark.usefixtures("array")

HEADER = "time,channel,sensitivity,unit\n"
TOLERANCE = "profile,quantity,low,high,unit\nSP,sensitivity,{},mV/nm\n"


@pytest.fixture
def retested_without_limits():
    take("tolerances", TOLERANCE.format("17,23"))
    take("calibrations", f"{HEADER}1973-03-01,A0.10.SHZ,2,mV/nm\n")
    take("tolerances", TOLERANCE.format(","))
    take("calibrations", f"{HEADER}1973-03-02,A0.10.SHZ,2,mV/nm\n")


@pytest.mark.one_database
def test_a_tolerance_without_limits_passes_nothing(retested_without_limits, person):
    assert (Result.objects.first().verdict, Defect.objects.get().closed) == ("no tolerance", None)
    [run] = report("calibrations", "1973-03-02", "1973-03-03")["runs"]
    assert run["within_tolerance_pct"] is None
    viewer = person("viewer")
    page = viewer.get("/calibrations/runs/1973-03-02/?profile=SP").text
    assert "1 had no tolerance" in page
    assert "No channel is outside" not in page
    trends = viewer.get("/calibrations/trends/?from=1973-02-01&to=1973-04-01").text
    assert trends.count("Unknown: it takes") == 2


def test_a_stored_pass_without_limits_is_taken_back(retested_without_limits, run_jobs):
    Result.objects.filter(within=None).update(within=True)
    lifecycle.rebuild([Defect.objects.get().channel_id])
    assert Defect.objects.get().closed
    import_module("calibrations.migrations.0002_no_verdict_without_limits").upgrade(apps, None)
    run_jobs()
    assert (Result.objects.first().within, Defect.objects.get().closed) == (None, None)


def test_a_schedule_is_not_completed_before_its_first_test():
    start = times.iso(times.now() - timedelta(days=1))
    take("inventory", f"network,station,channel,start,profile\nXX,N1,BHZ,{start},new\n")
    take("profiles", "profile,schedule\nnew,monthly\n")
    [row] = programme.schedules(programme.duties(times.now())).rows
    assert (row["state"], row["overdue"]) == ("untested", 0)


def test_an_adjustment_that_was_not_measured_is_untested():
    take("tolerances", "profile,quantity,low,high,unit\nLP,free_period,19,21,s\n")
    take("calibrations", "time,channel,free_period,adjusted\n1973-03-01,A0..LHZ,25,yes\n")
    [row] = channel_ratings.ratings([Channel.objects.get(code="XX.A0..LHZ")])
    assert (row["natural_frequency"].state, Result.objects.get().verdict) == (
        "untested",
        "adjusted",
    )
