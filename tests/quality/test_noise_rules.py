from types import SimpleNamespace

import pytest

from quality.noise import limits, rules

USUAL = dict(zip(limits.BANDS, (-140, -140, -125, -165), strict=True))


def day(*changes, **given):
    levels = {b: USUAL[b] + db for b, db in zip(USUAL, changes or [0] * 4, strict=True)}
    sound = {"hours": 24, "flat_pct": 0, "clipped_pct": 0, "spiky_pct": 0, "spikes": 0}
    spectrum = {"over_low_model_db": 20, "over_high_model_db": -30, "spread_db": 5}
    known = {"basis": "response", "levels": levels, "usual": USUAL}
    return SimpleNamespace(**sound | spectrum | known | given)


def failures(*arguments):
    return [quantity for quantity, check in rules.judge(*arguments).items() if not check["sound"]]


QUIET, STORM = [day()] * 4, day(18, 20, 25, 16)
CASES = {
    "a storm over the array": ([], STORM, [STORM] * 4),
    "a storm at a lone station": ([], STORM, [], [STORM] * 2),
    "a storm at a lone channel": ([], STORM),
    "wind at one site": ([], day(20, 0, 0, 20), QUIET, [day(18, 0, 0, 25)]),
    "a calm after storms": ([], day(0, 0, -18, 0), [day(0, 0, -17, 0)] * 3),
    "a great earthquake": ([], day(40, 40, 40, 60, over_high_model_db=20, spread_db=40)),
    "aftershocks clip the array": ([], day(clipped_pct=70), [day(clipped_pct=60)] * 3),
    "one earthquake clips": ([], day(clipped_pct=12, spiky_pct=8, spikes=40)),
    "mended, and like the others": ([], day(usual={b: db + 30 for b, db in USUAL.items()}), QUIET),
    "exactly at the limit": ([], day(over_low_model_db=-5)),
    "noisy among quiet neighbours": (["noise"], day(25, 0, 0, 0), QUIET),
    "noisy beside its other components": (["noise"], day(0, 0, 0, 25), [], [day(), day()]),
    "the whole station's gain": (["noise"], day(20, 20, 20, 20), QUIET, [day(20, 20, 20, 20)]),
    "gain lost, alone and in counts": (["noise"], day(-20, -20, -20, -20, basis="counts")),
    "wrong from its first day": (["noise"], day(20, 20, 20, 20, usual={}), QUIET),
    "far over the high model": (["noise"], day(usual={}, over_high_model_db=25)),
    "dead": (["dead_channel"], day(-40, -40, -40, -40, over_low_model_db=-5.1), QUIET),
    "flat, and so nothing else": (["flat_line"], day(flat_pct=90, over_low_model_db=-99, hours=2)),
    "clipping alone": (["clipping"], day(clipped_pct=70, spiky_pct=70, spikes=99), QUIET),
    "long at its limit": (["clipping"], day(clipped_pct=86, flat_pct=12)),
    "spikes, and so not noise": (["spikes"], day(30, 0, 0, 0, spiky_pct=80, spikes=99), QUIET),
}


@pytest.mark.parametrize("case", CASES)
def test_only_the_channels_own_faults_fail(case):
    expected, *arguments = CASES[case]
    assert failures(*arguments) == expected


def test_a_pass_in_a_storm_clears_nothing_and_a_short_day_passes_nothing():
    assert rules.judge(STORM, [STORM] * 4)["noise"]["excused"]
    assert not rules.judge(day(), QUIET)["noise"]["excused"]
    assert rules.judge(day(hours=5), QUIET) == {}
