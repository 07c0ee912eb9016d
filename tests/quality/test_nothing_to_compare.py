"""A check that compared nothing is unknown, and clears nothing."""

from importlib import import_module

import numpy as np
import obspy
import pytest
from django.apps import apps

from monitoring.models import Defect
from quality import channel_ratings, findings
from quality.events import listing
from quality.models import Bookmark, ChannelResult, Detection, NoiseDay
from quality.noise import daily_checks, rules
from quality.noise.selection import Selection
from stations.models import Channel
from tests.quality.background import CODES, A, Archive, checked, day, found, inventory
from tests.quality.test_noise_rules import QUIET, STORM
from tests.quality.test_noise_rules import day as measured
from tests.support.records import take
from tests.waveforms import making

DROP = 10 ** (-41 / 20)
NO_MODELS = {"over_low_model_db": None, "over_high_model_db": None}


def noise_rating():
    return channel_ratings.ratings([Channel.objects.get(code=A)])[0]["noise"].state


@pytest.mark.parametrize(
    ("state", "one", "neighbours"),
    [
        ("unknown", measured(usual={}, basis="counts", **NO_MODELS), QUIET),
        ("unknown", measured(usual={}, over_low_model_db=None), []),
        ("unknown", measured(levels={}), QUIET),
        ("unknown", STORM, [STORM] * 4),
        ("passed", measured(usual={}), []),
        ("passed", measured(usual={}, over_low_model_db=None), QUIET),
        ("passed", measured(basis="counts", **NO_MODELS), []),
    ],
)
def test_a_day_passes_only_if_a_loss_of_signal_could_have_shown(state, one, neighbours):
    checks = rules.judge(one, neighbours)
    assert rules.day_state(checks) == state
    assert len(checks) + len(rules.unchecked(one, checks)) == 5


@pytest.mark.slow
def test_a_drop_with_nothing_to_compare_says_what_it_needs(db, tmp_path, run_jobs, api, person):
    inventory([A], scale="")
    archive = Archive(tmp_path, run_jobs)
    archive.write(A, 0, 100)
    archive.write(A, 1, 100 * DROP)
    archive.check()
    latest = api("viewer").get("/api/v1/noise-days/").json()["results"][0]
    assert (latest["state"], list(latest["unchecked"])) == ("unknown", ["dead_channel", "noise"])
    viewer = person("viewer")
    for page in (checked(A, 1).get_absolute_url(), "/stations/XX.A/channel-status/"):
        assert "need" in viewer.get(page).text
    assert "It needs 5 earlier days" in viewer.get(checked(A, 1).get_absolute_url()).text
    assert noise_rating() == "untested"


@pytest.mark.slow
@pytest.mark.field
def test_a_real_channel_that_drops_by_41_db_never_passes(db, field, tmp_path):
    take("inventory", "network,station,location,channel\n2D,NBB14,,LHZ\n")

    def check(gains):
        for number, gain in gains.items():
            name = f"2D.NBB14..LHZ.D.2015.{number}"
            stream = obspy.read(field / "norway/archive" / name, "MSEED")
            for trace in stream:
                trace.data = (trace.data * gain).astype(np.float32)
            stream.write(tmp_path / name, "MSEED", encoding="FLOAT32")
        making.scan(tmp_path)
        daily_checks.check(Selection.parse({}))
        days = NoiseDay.objects.filter(hours__gt=20).order_by("date")
        return [one.state for one in days]

    assert check({250: 1, 251: DROP}) == ["unknown", "unknown"]
    assert check(dict.fromkeys(range(245, 250), 1))[-2:] == ["passed", "failed"]


@pytest.fixture
def loud_from_the_start(db, tmp_path, run_jobs):
    """Only its neighbours show the fault, and they have no data on the last day."""
    inventory()
    archive = Archive(tmp_path, run_jobs)
    for number in range(6):
        archive.write(A, number, 10)
    for code in CODES[1:]:
        archive.write(code, 0)
        archive.write(code, 1)
    archive.check()
    return archive


@pytest.mark.slow
@pytest.mark.one_database
def test_only_the_comparison_that_found_a_fault_clears_it(loud_from_the_start):
    assert checked(A, 5).checks["noise"]["compared"] == ["history", "high_model"]
    assert (found(), Defect.objects.get().closed) == ([(A, "noise", "defective", 2)], None)
    for code in CODES:
        loud_from_the_start.write(code, 6)
    loud_from_the_start.check()
    assert Defect.objects.get().closed.date() == day(6)


@pytest.mark.slow
def test_what_an_earlier_release_passed_on_nothing_is_judged_again(loud_from_the_start):
    today = list(NoiseDay.objects.values_list("checks", "state"))
    for one in NoiseDay.objects.all():
        for name in ("compared", "against", "band"):
            one.checks["noise"].pop(name, None)
        one.save()
    findings.reconsider([A])
    assert Defect.objects.get().closed.date() == day(2)
    nothing = {"sound": True, "value": None, "words": "", "excused": True}
    NoiseDay.objects.filter(date=day(3)).update(checks={"noise": nothing})

    import_module("quality.migrations.0003_noise_comparisons").upgrade(apps, None)
    failure = checked(A, 0).checks["noise"]
    assert (failure["against"], failure["band"]) == ("neighbours", "4–8 s")
    assert (checked(A, 3).state, checked(A, 3).checks) == ("unknown", {})
    loud_from_the_start.check()
    assert list(NoiseDay.objects.values_list("checks", "state")) == today
    assert Defect.objects.get().closed is None
    assert not Bookmark.objects.filter(name="outdated verdicts").exists()


@pytest.mark.slow
@pytest.mark.one_database
def test_an_old_pass_stops_counting_when_later_days_are_unknown(db, tmp_path, run_jobs):
    inventory([A])
    archive = Archive(tmp_path, run_jobs)
    archive.write(A, 0)
    archive.check()
    assert noise_rating() == "satisfactory"
    archive.write(A, 31, samples=np.arange(600.0))
    archive.check()
    assert noise_rating() == "untested"


@pytest.mark.parametrize(
    ("state", "verdicts"),
    [
        ("unknown", ["unknown", "unknown"]),
        ("in part", ["passed", "unknown"]),
        ("good", ["passed", "passed"]),
        ("suspect", ["failed", "unknown"]),
    ],
)
def test_an_event_check_is_good_only_if_its_channels_passed(db, state, verdicts):
    event = Detection.objects.create(time="2020-03-02T00:00Z", group="XX", coherence=0.5)
    for code, verdict in zip(CODES, verdicts, strict=False):
        given = {f"{check}_verdict": verdict for check in ChannelResult.CHECKS}
        ChannelResult.objects.create(detection=event, channel=code, **given)
    assert listing.DETECTIONS.table(listing.detections()).rows[0]["state"] == state
    for asked in ("unknown", "in part", "good", "suspect"):
        kept = listing.DetectionFilters({"state": asked}, listing.detections()).qs
        assert kept.exists() == (asked == state)
